//! Follows a call to its last frame, and then counts and logs it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use http::HeaderMap;
use tonic::{Code, Status};
use tracing::{Span, debug, info, warn};

use crate::call::{Note, Query};
use crate::method::Method;
use crate::metrics::{CallMetrics, code_name};

/// A call under way. It reports when dropped, so a call that its client abandons is counted too.
pub(crate) struct Outcome {
    method: Method,
    started: Instant,
    slow_after: Duration,
    metrics: Arc<CallMetrics>,
    status: Option<Status>,
    is_counted: bool,
    pub span: Span,
    pub note: Note,
}

impl Outcome {
    pub fn begin(method: Method, id: &str, metrics: Arc<CallMetrics>, slow_after: Duration) -> Outcome {
        metrics.in_flight.inc();
        Outcome {
            method,
            started: Instant::now(),
            slow_after,
            metrics,
            status: None,
            is_counted: true,
            // At this level the span outlives any filter that lets one of its events through.
            span: tracing::error_span!("call", request_id = %id, method = %method.name),
            note: Note::default(),
        }
    }

    /// A call's status is in the response's trailers or, if it has no body, in its headers.
    pub fn look_for_status(&mut self, headers: &HeaderMap) {
        self.status = Status::from_header_map(headers);
    }

    /// Leaves this out of the metrics and the log.
    pub fn dismiss(&mut self) {
        self.metrics.in_flight.dec_by(std::mem::take(&mut self.is_counted).into());
    }

    pub fn end_with(&mut self, status: Status) {
        self.status = Some(status);
    }
}

impl Drop for Outcome {
    fn drop(&mut self) {
        if !self.is_counted {
            return;
        }
        let elapsed = self.started.elapsed();
        let status = self.status.as_ref();
        let ended = status.map_or(Code::Cancelled, Status::code);
        self.metrics.in_flight.dec();
        self.metrics.record(self.method.name, ended, elapsed);

        let (span, code, millis) = (&self.span, code_name(ended), elapsed.as_micros() as f64 / 1e3);
        if let Some(Query { index, pattern }) = self.note.query()
            && elapsed >= self.slow_after
        {
            self.metrics.slow.inc();
            warn!(parent: span, code, millis, index, pattern, "slow query");
        }
        let error = status.map(Status::message).filter(|message| !message.is_empty());
        match ended {
            Code::Internal | Code::Unknown | Code::DataLoss | Code::Unavailable => {
                warn!(parent: span, code, millis, error, "call failed");
            }
            _ if self.method.audited => info!(parent: span, code, millis, error, "call ended"),
            _ => debug!(parent: span, code, millis, error, "call ended"),
        }
    }
}
