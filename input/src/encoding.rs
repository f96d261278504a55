//! Turns UTF-16 and legacy code pages into UTF-8, never with a replacement character.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};

use crate::Error;
use crate::position::Position;
use crate::stream::{Stream, peek};

const BUFFER_BYTES: usize = 64 << 10;
/// Stands for bytes that mean nothing in their encoding. It is never part of UTF-8, so the record
/// that holds it is refused, with its line and column, like any other invalid one.
const MALFORMED: u8 = 0xFF;

/// The encoding with a WHATWG label, or with the name that Python or Windows gives it.
pub(crate) fn by_name(name: &str) -> Result<&'static Encoding, Error> {
    let plain = name.to_ascii_lowercase().replace(['-', '_'], "");
    let alias = match plain.as_str() {
        "utf8sig" => "utf-8",
        "utf16" | "utf16le" => "utf-16le",
        "utf16be" => "utf-16be",
        "cp874" => "windows-874",
        "cp932" | "shiftjis" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "macroman" => "macintosh",
        other => other,
    };
    let labels = [name, &name.replace('_', "-"), alias];
    labels.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes())).ok_or_else(|| {
        Error::new(format_args!("unknown encoding {name:?}"))
            .hint("--encoding takes names such as windows-1252, latin1, shift_jis, gbk or utf-16le")
    })
}

/// A stream as UTF-8 without its byte-order mark, and the encoding that it was in. A mark outranks
/// `assumed`.
pub(crate) fn to_utf8(stream: Stream, assumed: &'static Encoding) -> (Stream, &'static Encoding) {
    let (head, mut stream) = peek(stream, 3);
    let (encoding, mark_len) = Encoding::for_bom(&head).unwrap_or((assumed, 0));
    stream.read_exact(&mut [0; 3][..mark_len]).expect("bytes that were peeked at are in memory");
    if encoding == UTF_8 {
        return (stream, encoding);
    }
    let transcoder = Transcoder {
        source: BufReader::with_capacity(BUFFER_BYTES, stream),
        decoder: Some(encoding.new_decoder_without_bom_handling()),
        decoded: Cursor::default(),
    };
    (Box::new(transcoder), encoding)
}

/// A pattern or queries file as UTF-8: drops a byte-order mark, and decodes UTF-16.
pub fn decode_text(bytes: Vec<u8>) -> Result<Vec<u8>, Error> {
    let (mut stream, encoding) = to_utf8(Box::new(Cursor::new(bytes)), UTF_8);
    let mut text = Vec::new();
    stream.read_to_end(&mut text).map_err(|error| Error::io("decoding text", &error))?;
    let Err(error) = simdutf8::compat::from_utf8(&text) else { return Ok(text) };
    let position = Position::default().after(&text[..error.valid_up_to()]);
    Err(Error::at(position, format_args!("bytes that are not {}", encoding.name())).hint("save it as UTF-8"))
}

struct Transcoder {
    source: BufReader<Stream>,
    /// Gone once the source has ended.
    decoder: Option<Decoder>,
    decoded: Cursor<Vec<u8>>,
}

impl Read for Transcoder {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() {
            let Some(decoder) = &mut self.decoder else { break };
            let bytes = self.source.fill_buf()?;
            let len = bytes.len();
            self.decoded = Cursor::new(decode(decoder, bytes));
            self.source.consume(len);
            if len == 0 {
                self.decoder = None;
            }
        }
        self.decoded.read(out)
    }
}

/// Decodes the next piece of a text. An empty piece is its end.
fn decode(decoder: &mut Decoder, mut bytes: &[u8]) -> Vec<u8> {
    let last = bytes.is_empty();
    let mut text = Vec::with_capacity(bytes.len());
    let mut piece = [0; 4096];
    loop {
        let (result, read, written) = decoder.decode_to_utf8_without_replacement(bytes, &mut piece, last);
        text.extend_from_slice(&piece[..written]);
        bytes = &bytes[read..];
        match result {
            DecoderResult::InputEmpty => return text,
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(..) => text.push(MALFORMED),
        }
    }
}
