//! Nodes that die, hang, restart, join and leave.

use std::collections::BTreeSet;
use std::fs;

use jxbw_proto::v1::{IngestMode, IngestOptions, Output, ReadOptions, SearchRequest};
use tonic::Code;

use crate::harness::*;

const COPIES: &str = "jxbw_router_shard_copies_total";

fn held_by(placement: &Placement, node: &Server) -> usize {
    placement.values().filter(|holders| holders.contains(&node.id())).count()
}

#[test]
fn a_killed_node_fails_no_query_and_is_replaced_after_the_grace_period() {
    let mut cluster = Setup { variables: &[("JXBW_GRACE", "2")], ..Setup::default() }.start();
    let load = cluster.under_load(6);
    let lost = held_by(&cluster.placement(), &cluster.nodes[0]);
    cluster.nodes[0].kill();
    load.advance();
    cluster.settle(2);
    wait_for("a copy of each lost shard", || cluster.routers[0].metric(COPIES) == lost as u64);
    cluster.wait_until("the node to be given up", |status| status.nodes.len() == 2);

    // The copies are real: the last node answers alone.
    cluster.nodes[1].kill();
    load.advance();
    cluster.start();
    cluster.expect_no_garbage();
    load.finish();
}

#[test]
fn a_hanging_node_fails_no_query_and_no_later_write() {
    let mut cluster = Setup::default().start();
    // With this many shards, searches need every node.
    let load = cluster.under_load(24);
    cluster.nodes[0].signal("STOP");
    load.advance();
    assert!(cluster.routers[0].metric("jxbw_router_hedges_total") > 0);
    cluster.wait_until("the node to be down", |status| {
        status.nodes.iter().any(|node| !node.ready && !node.registered)
    });
    let other = Records::of(0..50);
    cluster.client().build(options("other", IngestMode::Unspecified), &other).unwrap();
    cluster.nodes[0].signal("CONT");
    cluster.settle(3);
    cluster.client().expect("other", &other);
    load.finish();
}

#[test]
fn a_rolling_restart_fails_no_query_and_moves_nothing() {
    let mut cluster = Setup::default().start();
    let load = cluster.under_load(6);
    let files = cluster.shard_files();
    for number in 0..3 {
        cluster.nodes[number].terminate();
        load.advance();
        if number == 0 {
            cluster.let_rounds_pass(1);
        }
        cluster.nodes[number].start();
        cluster.run(&["router", "wait", "--nodes", "3"]).ok();
    }
    assert_eq!((cluster.shard_files(), cluster.routers[0].metric(COPIES)), (files, 0));
    load.finish();
}

#[test]
fn another_router_takes_over_from_a_leader_that_dies() {
    let mut cluster = Setup { routers: 2, ..Setup::default() }.start();
    let load = cluster.under_load(6);
    let leads = |cluster: &Cluster, router| cluster.client_of(router).status().leader;
    let leader = eventually("a leader", || (0..2).find(|&router| leads(&cluster, router)).ok_or("none"));
    cluster.routers.swap(leader, 1);
    cluster.routers[1].kill();
    cluster.add_node().start();
    cluster.settle(4);
    cluster.wait_until("the other router to lead", |status| status.leader);
    load.finish();
}

#[test]
fn a_node_may_return_at_another_address() {
    let mut cluster = Setup { nodes: 2, ..Setup::default() }.start();
    let load = cluster.under_load(4);
    let placement = cluster.placement();
    for number in 0..2 {
        cluster.nodes[number].kill();
        cluster.nodes[number].change_address();
        cluster.start();
        let address = cluster.nodes[number].address();
        assert!(cluster.client().status().nodes.iter().any(|node| node.address == address && node.ready));
        load.advance();
    }
    assert_eq!((cluster.placement(), cluster.routers[0].metric(COPIES)), (placement, 0));
    load.finish();
}

#[test]
fn a_node_is_found_after_its_name_led_to_another_server() {
    let mut cluster = Setup { nodes: 2, ..Setup::default() }.prepare();
    let names = [&cluster.nodes[1], &cluster.routers[0]].map(|other| Alias::of(other.address()));
    for (node, name) in cluster.nodes.iter_mut().zip(&names) {
        node.set("JXBW_ADVERTISE", &name.address);
    }
    cluster.revive();
    for (node, name) in cluster.nodes.iter().zip(&names) {
        cluster.routers[0].logged(&name.address);
        name.point_at(node.address());
    }
    cluster.settle(2);
    cluster.client().expect(INDEX, &cluster.build(4));
}

#[test]
fn a_node_that_lost_its_disk_is_filled_again() {
    let mut cluster = Setup { nodes: 2, variables: &[("JXBW_GRACE", "1")], ..Setup::default() }.start();
    let load = cluster.under_load(4);
    cluster.nodes[0].kill();
    fs::remove_dir_all(&cluster.nodes[0].data).unwrap();
    cluster.start();
    cluster.nodes[1].kill();
    load.finish();
}

#[test]
fn a_joining_node_takes_its_share_and_nothing_else_moves() {
    let mut cluster = Setup::default().start();
    let load = cluster.under_load(48);
    let before = cluster.placement();
    cluster.add_node().start();
    cluster.settle(4);
    let (after, newcomer) = (cluster.placement(), &cluster.nodes[3]);
    for (shard, holders) in &after {
        assert_eq!(holders.len(), 2);
        assert!(holders.difference(&before[shard]).all(|node| *node == newcomer.id()));
    }
    // Its fair share is 24 of the 96 copies, give or take 3.5.
    let taken = held_by(&after, newcomer);
    assert!((9..=39).contains(&taken), "{taken}");
    wait_for("one copy for each", || cluster.routers[0].metric(COPIES) == taken as u64);
    cluster.expect_no_garbage();
    load.finish();
}

#[test]
fn a_drained_node_empties_only_while_others_can_take_its_shards() {
    let cluster = Setup::default().start();
    let load = cluster.under_load(6);
    let before = cluster.placement();
    cluster.run(&["router", "drain", &cluster.nodes[0].address()]).ok();
    cluster.run(&["router", "wait", "--nodes", "3", "--settled"]).ok();
    wait_for("an empty node", || cluster.nodes[0].files("shards").is_empty());

    cluster.run(&["router", "drain", &cluster.nodes[1].id()]).ok();
    cluster.let_rounds_pass(1);
    assert_eq!(cluster.nodes[1].files("shards").len(), 6);
    assert_eq!(cluster.run(&["router", "rebalance", "--dry-run", "--json"]).json()["total"], 6);

    for node in &cluster.nodes[..2] {
        cluster.run(&["router", "undrain", &node.id()]).ok();
    }
    cluster.run(&["router", "rebalance"]).ok();
    cluster.settle(3);
    assert_eq!(cluster.placement(), before);
    cluster.run(&["router", "drain", "nobody"]).fails_with("nobody");
    load.finish();
}

#[test]
fn copies_go_to_different_zones_and_outlive_one() {
    let mut cluster = Setup { nodes: 4, ..Setup::default() }.prepare();
    for (node, zone) in cluster.nodes.iter_mut().zip(["a", "a", "a", "b"]) {
        node.set("JXBW_ZONE", zone);
    }
    cluster.start();
    let load = cluster.under_load(12);
    assert_eq!(held_by(&cluster.placement(), &cluster.nodes[3]), 12);
    cluster.nodes[..3].iter_mut().for_each(|node| node.kill());
    load.finish();
}

#[test]
fn with_both_replicas_down_the_answer_is_a_named_error_or_flagged_as_partial() {
    let mut cluster = Setup::default().start();
    let (records, client) = (cluster.build(9), cluster.client());
    let shards = client.shards();
    let down = |node: &Server| shards[0].nodes.contains(&node.id());
    cluster.nodes.iter_mut().filter(|node| down(node)).for_each(|node| node.kill());
    let (lost, left): (Vec<_>, Vec<_>) = shards.iter().partition(|shard| shard.nodes == shards[0].nodes);

    let request = search_request(Probe::All, Output::Ids);
    let error = client.search(request.clone()).unwrap_err();
    assert_eq!(error.code(), Code::Unavailable);
    assert!(lost.iter().any(|shard| error.message().contains(&shard.id)), "{error}");

    let read = Some(ReadOptions { allow_partial: true, ..ReadOptions::default() });
    let partial = client.search(SearchRequest { read, ..request }).unwrap();
    let coverage = partial.coverage.unwrap();
    let missing: BTreeSet<_> = coverage.missing_shards.iter().collect();
    assert_eq!((coverage.shards, missing), (9, lost.iter().map(|shard| &shard.id).collect()));
    let ids = partial.hits.unwrap().ids;
    assert_eq!(ids.len() as u64, left.iter().map(|shard| shard.records).sum::<u64>());

    cluster.run(&["search", "{}", "--index", INDEX, "--count"]).fails_with("cannot read shard");
    let outcome = cluster.run(&["search", "{}", "--index", INDEX, "--count", "--allow-partial"]);
    assert_eq!((outcome.status, outcome.output), (Some(3), format!("{}\n", ids.len())));
    assert_eq!(client.status().indexes[0].unavailable_shards as usize, lost.len());

    cluster.revive();
    client.expect(INDEX, &records);
}

#[test]
fn a_search_by_key_needs_only_the_node_of_its_partition() {
    let mut cluster = Setup::default().start();
    let (records, client) = (Records::of(0..60), cluster.client());
    let (key, replicas) = (Some("/n".into()), Some(1));
    client
        .build(IngestOptions { key, replicas, ..options(INDEX, IngestMode::Unspecified) }, &records)
        .unwrap();
    let survivor = client.shards().into_iter().find(|shard| shard.nodes == [cluster.nodes[0].id()]).unwrap();
    cluster.nodes[1..].iter_mut().for_each(|node| node.kill());

    let mut answered = 0;
    for probe in (0..60).map(Probe::Key) {
        match client.pages(search_request(probe, Output::Records)) {
            Ok(hits) => {
                assert_eq!(hits, records.hits(probe));
                answered += 1;
            }
            Err(error) => assert_eq!(error.code(), Code::Unavailable),
        }
    }
    assert_eq!(answered, survivor.records);
}
