//! Deadlines, overload, clients that stall, and shutdown.

use std::thread;
use std::time::Duration;

use futures::TryStreamExt;
use jxbw_proto::v1::*;
use tonic::{Code, Request};

use crate::harness::*;

const IN_FLIGHT: &str = "jxbw_requests_in_flight";
const ASKS: &str = r#"jxbw_requests_total{method="Collect""#;

/// Builds an index, and returns a search of it that would take many minutes.
fn endless_search(cluster: &mut Cluster) -> SearchRequest {
    let record = |n: u64| format!("{:?}", (0..50).map(|step| n * 50 + step).collect::<Vec<_>>());
    build_repeated(cluster, "heavy", (0..2000).map(record).collect(), 2000);
    let choices: Vec<_> =
        (1..=1500).map(|n| format!(r#"[{{"$gt":-{n}}},{{"$not":{{"$gt":-{n}}}}}]"#)).collect();
    let pattern = Pattern {
        json: format!(r#"{{"$or":[{}]}}"#, choices.join(",")),
        extended: true,
        ..Pattern::default()
    };
    SearchRequest {
        index: "heavy".into(),
        pattern: Some(pattern),
        ..search_request(Probe::All, Output::Count)
    }
}

#[test]
fn a_deadline_reaches_the_node_and_ends_its_work() {
    // The node has one thread for searches that are not over at once.
    let mut cluster =
        Setup { nodes: 1, variables: &[("RAYON_NUM_THREADS", "1")], ..Setup::default() }.start();
    let (records, search, client) = (cluster.build(1), endless_search(&mut cluster), cluster.client());
    wait_for("a search that the node has to give up", || {
        let mut request = Request::new(search.clone());
        request.set_timeout(Duration::from_secs(1));
        let error = block_on(client.indexes().search(request)).unwrap_err();
        // tonic's clients report their own deadlines as cancellations.
        assert!(matches!(error.code(), Code::DeadlineExceeded | Code::Cancelled), "{error}");
        cluster.nodes[0].metric(ASKS) > 0
    });
    assert_eq!(cluster.nodes[0].metric(&format!(r#"{ASKS},code="OK""#)), 0);
    client.expect(INDEX, &records);
}

#[test]
fn a_full_queue_on_a_router_refuses_calls_but_not_probes() {
    let mut cluster = Setup { nodes: 1, ..Setup::default() }.prepare();
    cluster.routers[0].set("JXBW_MAX_CONCURRENT", "1").set("JXBW_MAX_QUEUED", "1");
    cluster.start();
    let (records, client) = (cluster.build(1), cluster.client());
    wait_for("an idle router", || cluster.routers[0].metric(IN_FLIGHT) == 0);
    let running = client.upload(options("other", IngestMode::Unspecified));
    wait_for("a running call", || cluster.etcd.running_writes() > 0);
    thread::scope(|scope| {
        scope.spawn(|| client.expect(INDEX, &records));
        wait_for("a waiting call", || cluster.routers[0].metric(IN_FLIGHT) == 2);
        let error = client.search(search_request(Probe::All, Output::Count)).unwrap_err();
        assert_eq!((error.code(), cluster.routers[0].probe("/readyz")), (Code::ResourceExhausted, Some(200)));
        running.commit().unwrap();
    });
}

#[test]
fn an_overloaded_node_is_no_reason_for_a_partial_answer() {
    let mut cluster = Setup { nodes: 1, ..Setup::default() }.prepare();
    cluster.nodes[0]
        .set("JXBW_MAX_CONCURRENT", "1")
        .set("JXBW_MAX_QUEUED", "0")
        .set("RAYON_NUM_THREADS", "1");
    cluster.start();
    let (records, search, client) = (cluster.build(1), endless_search(&mut cluster), cluster.client());
    let pattern = search.pattern.unwrap().json;
    let mut hog = cluster.command(&["search", &pattern, "-E", "--count", "--index", "heavy"]);
    let read = Some(ReadOptions { allow_partial: true, ..ReadOptions::default() });
    let request = SearchRequest { read, ..search_request(Probe::All, Output::Count) };
    let error = eventually("a refusal", || {
        if !hog.is_running() {
            hog.spawn();
        }
        client
            .search(request.clone())
            .map(|reply| assert_eq!(reply.hits.unwrap().count, 600))
            .err()
            .ok_or("none")
    });
    assert_eq!(error.code(), Code::ResourceExhausted);
    assert!(client.status().nodes[0].ready);

    // The search ends with its client.
    hog.kill();
    let all = eventually("the node to be free", || client.pages(search_request(Probe::All, Output::Records)));
    assert_eq!(all, records.hits(Probe::All));
}

#[test]
fn a_reader_that_stalls_holds_up_only_its_own_search() {
    const RECORDS: u64 = 1500;
    let cluster = Setup { nodes: 1, ..Setup::default() }.start();
    let (records, client) = (cluster.build(1), cluster.client());
    let upload = client.upload(options("large", IngestMode::Unspecified));
    (0..RECORDS).fold(upload, |upload, n| upload.add(vec![bulky(n, 30_000)])).commit().unwrap();
    let request =
        StreamSearchRequest { index: "large".into(), pattern: Probe::All.pattern(), ..Default::default() };
    let open = || block_on(cluster.client().indexes().stream_search(request.clone())).unwrap().into_inner();

    let stalled = open();
    client.expect(INDEX, &records);
    cluster.let_rounds_pass(0);
    // Had the router read ahead to the end, the node would not be asked again.
    let asks = cluster.nodes[0].metric(ASKS);
    let ids = stalled
        .map_ok(|reply| reply.hits.unwrap().records.iter().map(|record| record.id).collect::<Vec<_>>());
    let mut ids = block_on(ids.try_concat()).unwrap();
    ids.dedup();
    assert!(ids.into_iter().eq(1..=RECORDS));
    assert!(cluster.nodes[0].metric(ASKS) > asks);

    drop(open());
    let abandoned = r#"jxbw_requests_total{method="StreamSearch",code="CANCELLED"}"#;
    wait_for("the router to let go", || cluster.routers[0].metric(abandoned) == 1);
    wait_for("an idle router", || cluster.routers[0].metric(IN_FLIGHT) == 0);
}

#[test]
fn a_few_hits_bring_their_records_along() {
    let cluster = Setup { nodes: 1, ..Setup::default() }.start();
    let (records, client) = (cluster.build(2), cluster.client());
    let answered = || cluster.nodes[0].metric(&format!(r#"{ASKS},code="OK""#));
    let hits = records.hits(Probe::All);
    for (count, trips) in [(1, 1), (16, 1), (17, 2)] {
        let (before, last) = (answered(), &hits[hits.len() - count..]);
        let results = Some(ResultOptions { after: last[0].0 - 1, ..ResultOptions::default() });
        let request = SearchRequest { results, ..search_request(Probe::All, Output::Records) };
        assert_eq!(client.pages(request).unwrap(), last);
        assert_eq!(answered() - before, trips, "{count} hits");
    }

    // Only the first of these fit.
    let large: Vec<_> = (0..9).map(|n| bulky(n, 12_000)).collect();
    client.upload(options("large", IngestMode::Unspecified)).add(large.clone()).commit().unwrap();
    let request = SearchRequest { index: "large".into(), ..search_request(Probe::All, Output::Records) };
    assert_eq!(client.pages(request).unwrap(), Vec::from_iter((1..).zip(large)));
}

#[test]
fn on_sigterm_a_router_turns_unready_finishes_its_calls_and_exits() {
    let mut cluster = Setup { nodes: 2, routers: 2, ..Setup::default() }.start();
    let (load, records) = (cluster.under_load(2), Records::of(0..100));
    let upload = cluster.client().upload(options("other", IngestMode::Unspecified));
    wait_for("the build to begin", || cluster.etcd.running_writes() > 0);
    cluster.routers[0].signal("TERM");
    wait_for("unreadiness", || cluster.routers[0].probe("/readyz") == Some(503));
    assert_eq!(cluster.routers[0].probe("/livez"), Some(200));
    load.advance();
    upload.add(records.texts()).commit().unwrap();
    assert!(cluster.routers[0].wait().success());
    cluster.client_of(1).expect("other", &records);
    load.finish();
}
