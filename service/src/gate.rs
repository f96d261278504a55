//! The one layer that every call passes: name it, authorize it, admit it, and hold it to its deadline.

use std::sync::Arc;
use std::time::{Duration, Instant};

use http::{HeaderValue, Request, Response};
use tokio_util::sync::CancellationToken;
use tonic::Status;
use tonic::body::Body;
use tracing::Instrument;

use crate::admission::Admission;
use crate::auth::Tokens;
use crate::body::ResponseBody;
use crate::call::{Call, REQUEST_ID};
use crate::method::Method;
use crate::metrics::CallMetrics;
use crate::outcome::Outcome;

pub(crate) struct Gate {
    pub tokens: Tokens,
    pub admission: Arc<Admission>,
    pub metrics: Arc<CallMetrics>,
    pub slow_after: Duration,
    pub stopping: CancellationToken,
}

impl Gate {
    /// Lets `handler` answer a request, or refuses it as gRPC does.
    pub async fn pass<B, F: Future<Output = Response<Body>>>(
        self: Arc<Gate>,
        method: Method,
        mut request: Request<B>,
        handler: impl FnOnce(Request<B>) -> F,
    ) -> Response<ResponseBody> {
        let mut call = Call::from_headers(request.headers());
        let mut outcome = self.begin(method, &mut call);
        let (id, deadline, span) = (HeaderValue::from_str(&call.id), call.deadline, outcome.span.clone());
        request.extensions_mut().insert(call);
        if method.is_line {
            request.extensions_mut().insert(Entrance { gate: self.clone(), method });
        }

        let mut turn = None;
        let answer = async {
            self.tokens.authorize(request.headers(), method.access)?;
            if method.queued {
                turn = Some(self.admission.enter().await?);
            }
            Ok(handler(request).instrument(span).await)
        };
        let answer = until(deadline, answer).await;
        if method.is_line && answer.is_ok() {
            outcome.dismiss();
        }

        let mut response = answer.unwrap_or_else(Status::into_http);
        outcome.look_for_status(response.headers());
        if let Ok(mut id) = id {
            // It never comes again, so it is kept out of HPACK's table, where it would evict what does.
            id.set_sensitive(true);
            response.headers_mut().insert(REQUEST_ID, id);
        }
        response.map(|body| ResponseBody::new(body, turn, self.admission.clone(), outcome))
    }

    fn begin(&self, method: Method, call: &mut Call) -> Outcome {
        let outcome = Outcome::begin(method, &call.id, self.metrics.clone(), self.slow_after);
        call.note = outcome.note.clone();
        outcome
    }
}

/// The gate, for the messages of a stream that has passed it.
#[derive(Clone)]
pub(crate) struct Entrance {
    pub gate: Arc<Gate>,
    method: Method,
}

impl Entrance {
    /// Lets `handler` answer one message.
    pub async fn pass<T, F: Future<Output = Result<T, Status>>>(
        &self,
        mut call: Call,
        handler: impl FnOnce(Call) -> F,
    ) -> Result<T, Status> {
        let mut outcome = self.gate.begin(self.method, &mut call);
        let (deadline, span) = (call.deadline, outcome.span.clone());
        let answer = until(deadline, async {
            let _turn = self.gate.admission.enter().await?;
            handler(call).instrument(span).await
        });
        let answer = answer.await;
        outcome.end_with(answer.as_ref().map_or_else(Status::clone, |_| Status::ok("")));
        answer
    }
}

async fn until<T>(
    deadline: Option<Instant>,
    answer: impl Future<Output = Result<T, Status>>,
) -> Result<T, Status> {
    match deadline {
        Some(deadline) => tokio::time::timeout_at(deadline.into(), answer)
            .await
            .unwrap_or_else(|_| Err(Status::deadline_exceeded("the deadline passed"))),
        None => answer.await,
    }
}
