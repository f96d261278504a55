//! A *line* is a stream that stays open and carries one call after another. It spares each the headers,
//! the trailers and the tasks of a gRPC call. Dropping a line cancels the call that is on it.

use std::error::Error;

use futures::StreamExt;
use futures::stream::{self, BoxStream};
use parking_lot::Mutex;
use prost::Message;
use tokio::sync::mpsc;
use tonic::{Request, Response, Status, Streaming};

use crate::call::Call;
use crate::gate::Entrance;

/// How many lines to one server stay open while they carry nothing.
const MAX_IDLE: usize = 32;
/// The buffers of a line never shrink, so one that has carried more than this is closed.
const MAX_KEPT_BYTES: usize = 64 << 10;

/// A client's idle lines to one server.
pub struct Lines<Q, A>(Mutex<Vec<Line<Q, A>>>);

struct Line<Q, A> {
    questions: mpsc::UnboundedSender<Q>,
    answers: Streaming<A>,
}

impl<Q, A> Default for Lines<Q, A> {
    fn default() -> Self {
        Lines(Mutex::default())
    }
}

impl<Q: Message + 'static, A: Message + 'static> Lines<Q, A> {
    /// Asks on an idle line, or on one that `open` makes. The question may arrive twice.
    pub async fn ask<F: Future<Output = Result<Response<Streaming<A>>, Status>>>(
        &self,
        question: impl Fn() -> Q,
        open: impl FnOnce(BoxStream<'static, Q>) -> F,
    ) -> Result<A, Status> {
        let (idle, mut asked) = (self.0.lock().pop(), question());
        let bytes = asked.encoded_len();
        if let Some(mut line) = idle {
            let _ = line.questions.send(asked);
            match line.answers.message().await {
                Ok(Some(answer)) => return Ok(self.keep(line, bytes, answer)),
                // Only an error of the connection has a source.
                Err(refusal) if refusal.source().is_none() => return Err(refusal),
                // The server has left since the line was last used, and so the other lines are dead too.
                _ => self.0.lock().clear(),
            }
            asked = question();
        }
        let (questions, mut queue) = mpsc::unbounded_channel();
        let _ = questions.send(asked);
        let mut answers = open(stream::poll_fn(move |cx| queue.poll_recv(cx)).boxed()).await?.into_inner();
        let answer = answers.message().await?.ok_or_else(|| Status::unavailable("it gave no answer"))?;
        Ok(self.keep(Line { questions, answers }, bytes, answer))
    }

    fn keep(&self, line: Line<Q, A>, question_bytes: usize, answer: A) -> A {
        let mut idle = self.0.lock();
        if idle.len() < MAX_IDLE && question_bytes + answer.encoded_len() <= MAX_KEPT_BYTES {
            idle.push(line);
        } else {
            // Read to its end, it is not reset. HTTP/2 takes a flood of resets for an attack.
            let Line { mut answers, .. } = line;
            tokio::spawn(async move { answers.message().await.map(drop) });
        }
        answer
    }
}

/// A server's end of a line. Each question passes the gate as the call that `call_of` finds in it.
pub fn answer_line<Q: Send + 'static, A: Send + 'static, F: Future<Output = Result<A, Status>> + Send>(
    request: Request<Streaming<Q>>,
    call_of: fn(&Q) -> Call,
    answer: impl Fn(Call, Q) -> F + Clone + Send + 'static,
) -> Result<Response<BoxStream<'static, Result<A, Status>>>, Status> {
    let entrance = request.extensions().get::<Entrance>().cloned();
    let entrance = entrance.ok_or_else(|| Status::internal("this method is not listed as a line"))?;
    // An idle line would hold up the drain, but a new one is a call like any other.
    let stopping = entrance.gate.stopping.clone();
    let questions = stream::once(request.into_inner().into_future()).flat_map(move |(first, rest)| {
        stream::iter(first).chain(rest.take_until(stopping.clone().cancelled_owned()))
    });
    let answers = questions.then(move |question| {
        let (entrance, answer) = (entrance.clone(), answer.clone());
        async move {
            let question = question?;
            entrance.pass(call_of(&question), move |call| answer(call, question)).await
        }
    });
    Ok(Response::new(answers.boxed()))
}
