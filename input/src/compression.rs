//! Knows compressed streams by their first bytes and unpacks them, and names formats that hold no
//! JSON text at all.

use std::io::{self, BufReader, Read};

use crate::Error;
use crate::stream::{Failure, Stream, peek};

/// Enough to reach the magic number of a tar archive.
const HEAD_BYTES: usize = 264;
/// A download that was compressed twice is common; an archive that holds itself must end.
const MAX_LAYERS: usize = 4;
/// `xz -9` needs 65 MiB. zstd has a limit of its own, 128 MiB.
const XZ_MEMORY: u64 = 256 << 20;
const BUFFER_BYTES: usize = 128 << 10;

#[derive(Clone, Copy)]
enum Codec {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

impl Codec {
    fn of(head: &[u8]) -> Option<Codec> {
        match head {
            [0x1F, 0x8B, ..] => Some(Codec::Gzip),
            // The second is a skippable frame, which pzstd starts with.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Codec::Zstd),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Codec::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', ..] => Some(Codec::Xz),
            _ => None,
        }
    }

    /// Every decoder reads on through concatenated archives.
    fn unpack(self, stream: Stream) -> io::Result<Stream> {
        let stream = BufReader::with_capacity(BUFFER_BYTES, stream);
        let (codec, decoder): (_, Stream) = match self {
            Codec::Gzip => ("gzip", Box::new(flate2::bufread::MultiGzDecoder::new(stream))),
            Codec::Zstd => ("zstd", Box::new(zstd::Decoder::with_buffer(stream)?)),
            Codec::Bzip2 => ("bzip2", Box::new(bzip2::bufread::MultiBzDecoder::new(stream))),
            Codec::Xz => {
                let xz =
                    liblzma::stream::Stream::new_stream_decoder(XZ_MEMORY, liblzma::stream::CONCATENATED)?;
                ("xz", Box::new(liblzma::bufread::XzDecoder::new_stream(stream, xz)))
            }
        };
        Ok(Box::new(Unpacked { codec, decoder }))
    }
}

/// Tells a decoder's own errors from those of the stream below it.
struct Unpacked {
    codec: &'static str,
    decoder: Stream,
}

impl Read for Unpacked {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(out).map_err(|error| {
            io::Error::other(Failure::of(error, |error| match error.kind() {
                io::ErrorKind::UnexpectedEof => Failure::Cut(self.codec),
                _ => Failure::Damaged(self.codec, error),
            }))
        })
    }
}

/// The content of a stream that may be compressed.
pub(crate) fn unpack(name: &str, mut stream: Stream) -> Result<Stream, Error> {
    for _ in 0..=MAX_LAYERS {
        let head;
        (head, stream) = peek(stream, HEAD_BYTES);
        if let Some(codec) = Codec::of(&head) {
            stream = codec.unpack(stream).map_err(|error| Error::io(name, &error))?;
        } else if let Some((format, remedy)) = foreign_format(&head) {
            return Err(Error::at(format_args!("{name}:1:1"), format_args!("this is {format}")).hint(remedy));
        } else {
            return Ok(stream);
        }
    }
    Err(Error::at(name, format_args!("compression is past the limit of {MAX_LAYERS} layers")))
}

/// No JSON text starts like any of these, and skipping their "lines" would help nobody.
fn foreign_format(head: &[u8]) -> Option<(&'static str, &'static str)> {
    const EXPORT: &str = "export it as JSON Lines first";
    const UNPACK: &str = "unpack it first: only gzip, zstd, bzip2 and xz are read directly";
    match head {
        [b'P', b'A', b'R', b'1', ..] => Some(("a Parquet file, not JSON", EXPORT)),
        [b'A', b'R', b'R', b'O', b'W', b'1', ..] => Some(("an Arrow file, not JSON", EXPORT)),
        [b'O', b'b', b'j', 1, ..] => Some(("an Avro file, not JSON", EXPORT)),
        [b'P', b'K', 3, 4, ..] => Some(("a zip archive", UNPACK)),
        [0x04, 0x22, 0x4D, 0x18, ..] => Some(("an LZ4 archive", UNPACK)),
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Some(("UTF-32", "convert it to UTF-8 first")),
        _ if matches!(head.get(257..263), Some(b"ustar\0" | b"ustar ")) && head.contains(&0) => {
            Some(("a tar archive", UNPACK))
        }
        _ => None,
    }
}
