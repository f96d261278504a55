//! What follows a call from hop to hop: its ID and its deadline.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use http::HeaderMap;
use jxbw_budget::Budget;
use tonic::Request;
use tonic::metadata::AsciiMetadataValue;

pub(crate) const REQUEST_ID: &str = "x-request-id";
const MAX_ID_BYTES: usize = 128;
const MAX_NOTED_BYTES: usize = 512;
/// Far from both the limit of `grpc-timeout` and that of `Instant`.
const MAX_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 3600);

/// One call's identity and deadline.
#[derive(Debug, Clone, Default)]
pub struct Call {
    /// The caller's `x-request-id`, or a fresh one.
    pub id: String,
    /// When the caller stops waiting.
    pub deadline: Option<Instant>,
    pub(crate) note: Note,
}

/// What a call's handler tells the server about it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Note(Arc<(OnceLock<Query>, OnceLock<Budget>)>);

impl Note {
    /// What was asked, for the slow-query log.
    pub fn query(&self) -> Option<&Query> {
        self.0.0.get()
    }

    /// The query's budget, if its answer is worked out as it is read.
    pub fn stream_budget(&self) -> Option<&Budget> {
        self.0.1.get()
    }
}

#[derive(Debug)]
pub(crate) struct Query {
    pub index: String,
    pub pattern: String,
}

impl Call {
    /// A call that starts in this process.
    pub fn until(deadline: Option<Instant>) -> Call {
        Call { deadline, ..Call::default() }
    }

    /// The call that a request belongs to, whether or not it came through a [`crate::Server`].
    pub fn of<T>(request: &Request<T>) -> Call {
        let known = request.extensions().get::<Call>().cloned();
        known.unwrap_or_else(|| Call::from_headers(request.metadata().as_ref()))
    }

    /// A request made on this call's behalf, with its ID and the time that it has left.
    pub fn request<T>(&self, message: T) -> Request<T> {
        let mut request = Request::new(message);
        if let Ok(mut id) = self.id.parse::<AsciiMetadataValue>()
            && !self.id.is_empty()
        {
            // As in replies, this keeps it out of HPACK's table.
            id.set_sensitive(true);
            request.metadata_mut().insert(REQUEST_ID, id);
        }
        if let Some(timeout) = self.time_left() {
            request.set_timeout(timeout);
        }
        request
    }

    /// Says what the slow-query log shows of this call. Only calls with a note appear there.
    pub fn note(&self, index: &str, pattern: &str) {
        let cut = |text: &str| text[..text.floor_char_boundary(MAX_NOTED_BYTES)].to_owned();
        self.note.0.0.get_or_init(|| Query { index: cut(index), pattern: cut(pattern) });
    }

    /// Says that the answer is worked out as it is read: each part then takes a turn, and what `budget`
    /// holds in between counts toward the limit on idle streams.
    pub fn note_stream(&self, budget: &Budget) {
        self.note.0.1.get_or_init(|| budget.clone());
    }

    pub(crate) fn from_headers(headers: &HeaderMap) -> Call {
        let text = |name| headers.get(name).and_then(|value| value.to_str().ok());
        let in_seconds = || Duration::try_from_secs_f64(text("jxbw-timeout")?.parse().ok()?).ok();
        let timeout = text("grpc-timeout").and_then(parse_timeout).or_else(in_seconds);
        Call::arriving(text(REQUEST_ID).unwrap_or_default(), timeout)
    }

    /// A call that has just come in, whose caller waits for so long.
    pub fn arriving(id: &str, timeout: Option<Duration>) -> Call {
        let id = if is_id(id) { id.to_owned() } else { format!("{:016x}", fastrand::u64(..)) };
        Call { id, ..Call::until(timeout.map(|timeout| Instant::now() + timeout.min(MAX_TIMEOUT))) }
    }

    /// How much longer the caller waits.
    pub fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()).min(MAX_TIMEOUT))
    }
}

/// IDs go into logs as they are, so they hold nothing that could pass for another field.
fn is_id(text: &str) -> bool {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.:/+".contains(&byte);
    (1..=MAX_ID_BYTES).contains(&text.len()) && text.bytes().all(plain)
}

fn parse_timeout(text: &str) -> Option<Duration> {
    let (amount, unit) = text.split_at_checked(text.len().checked_sub(1)?)?;
    let unit = match unit {
        "H" => Duration::from_secs(3600),
        "M" => Duration::from_secs(60),
        "S" => Duration::from_secs(1),
        "m" => Duration::from_millis(1),
        "u" => Duration::from_micros(1),
        "n" => Duration::from_nanos(1),
        _ => return None,
    };
    unit.checked_mul(amount.parse().ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forwarded_request_keeps_the_id_and_the_deadline() {
        let deadline = Instant::now() + Duration::from_secs(3600);
        let next = Call::of(&Call { id: "a-1".into(), ..Call::until(Some(deadline)) }.request(()));
        assert_eq!(next.id, "a-1");
        let (early, late) = (deadline - Duration::from_secs(60), deadline + Duration::from_secs(60));
        assert!((early..late).contains(&next.deadline.unwrap()));
    }

    #[test]
    fn an_id_unfit_for_the_log_is_replaced() {
        for id in ["", "a code=Ok", &"a".repeat(MAX_ID_BYTES + 1)] {
            assert_eq!(Call::of(&Call { id: id.into(), ..Call::default() }.request(())).id.len(), 16);
        }
    }

    #[test]
    fn timeouts_parse_or_are_ignored() {
        assert_eq!(parse_timeout("250m"), Some(Duration::from_millis(250)));
        assert_eq!(parse_timeout("2H"), Some(Duration::from_secs(7200)));
        for text in ["", "S", "5", "-1S", "5x", "99999999999H"] {
            assert_eq!(parse_timeout(text), None, "{text}");
        }
    }
}
