//! Streams that stay open and carry one call after another.

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use jxbw_service::{Connection, Lines, ServerConfig};
use tonic::{Code, Request, Status};
use tonic_prost::ProstCodec;

use crate::harness::*;

struct Caller {
    connection: Connection,
    lines: Lines<String, String>,
    opened: AtomicU32,
}

impl Caller {
    fn of(server: &Running) -> Caller {
        Caller { connection: server.anonymous(), lines: Lines::default(), opened: 0.into() }
    }

    /// The answer, and how many lines have been opened so far.
    async fn ask(&self, question: &str) -> (Result<String, Code>, u32) {
        let open = |questions| async {
            self.opened.fetch_add(1, Ordering::Relaxed);
            let mut client = tonic::client::Grpc::new(self.connection.clone());
            client.ready().await.unwrap();
            client.streaming(Request::new(questions), LINE.parse().unwrap(), ProstCodec::default()).await
        };
        let answer: Result<String, Status> = self.lines.ask(|| question.to_owned(), open).await;
        (answer.map_err(|status| status.code()), self.opened.load(Ordering::Relaxed))
    }
}

fn ended(code: &str, count: u32) -> String {
    format!(r#"jxbw_requests_total{{method="Collect",code="{code}"}} {count}"#)
}

#[tokio::test]
async fn each_question_counts_as_a_call_until_an_error_or_its_size_ends_the_line() {
    let server = start(ServerConfig::default()).await;
    let (caller, large) = (Caller::of(&server), "x".repeat(100_000));
    assert_eq!(caller.ask("a").await, (Ok("id:a".into()), 1));
    assert_eq!(caller.ask("b").await, (Ok("id:b".into()), 1));
    assert_eq!(caller.ask("refuse").await, (Err(Code::InvalidArgument), 1));
    assert_eq!(caller.ask("late").await, (Err(Code::DeadlineExceeded), 2));
    assert_eq!(caller.ask(&large).await, (Ok(format!("id:{large}")), 3));
    assert_eq!(caller.ask("c").await, (Ok("id:c".into()), 4));
    for line in [ended("OK", 4), ended("INVALID_ARGUMENT", 1), "jxbw_requests_in_flight 0".into()] {
        server.wait_for_metric(&line).await;
    }
}

#[tokio::test]
async fn only_a_question_holds_a_turn_and_it_ends_with_its_caller() {
    let server = start(ServerConfig { max_concurrent: 1, max_queued: 0, ..ServerConfig::default() }).await;
    let (first, second) = (Caller::of(&server), Caller::of(&server));
    assert!(first.ask("a").await.0.is_ok() && second.ask("a").await.0.is_ok());
    tokio::select! {
        answer = first.ask("hang") => panic!("{answer:?}"),
        () = async {
            server.wait_for_metric("jxbw_requests_in_flight 1").await;
            assert_eq!(second.ask("b").await.0, Err(Code::ResourceExhausted));
        } => {}
    }
    server.wait_for_metric(&ended("CANCELLED", 1)).await;
    assert!(second.ask("c").await.0.is_ok());
}

#[tokio::test]
async fn an_idle_line_holds_up_no_drain_and_is_replaced_once_the_server_is_back() {
    let config = ServerConfig { drain_time: Duration::from_secs(3600), ..ServerConfig::default() };
    let server = start(config.clone()).await;
    let caller = Caller::of(&server);
    assert_eq!(caller.ask("a").await, (Ok("id:a".into()), 1));
    server.stopping.cancel();
    tokio::time::timeout(Duration::from_secs(60), server.task).await.unwrap().unwrap().unwrap();

    let _server = start(ServerConfig { listen: server.address, ..config }).await;
    assert_eq!(caller.ask("b").await, (Ok("id:b".into()), 2));
}
