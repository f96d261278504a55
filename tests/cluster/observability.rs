//! What operators see: probes, metrics, logs and the router's commands.

use jxbw_proto::v1::Output;
use serde_json::Value;
use tonic::Request;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::harness::*;

#[test]
fn probes_and_metrics_follow_the_cluster() {
    let mut cluster = Setup { nodes: 2, ..Setup::default() }.prepare();
    let health = |cluster: &Cluster| {
        let reply = block_on(HealthClient::new(cluster.client().0).check(HealthCheckRequest::default()));
        (cluster.routers[0].probe("/readyz").unwrap(), reply.unwrap().into_inner().status())
    };
    cluster.routers[0].launch();
    cluster.routers[0].logged("waiting for etcd");
    assert_eq!(health(&cluster), (503, ServingStatus::NotServing));
    cluster.start();
    wait_for("readiness", || health(&cluster) == (200, ServingStatus::Serving));

    let shows = |server: &Server, series: &str, value: u64| {
        let series = format!("jxbw_{series}");
        wait_for(&series, || server.metrics().contains(&format!("\n{series} {value}\n")));
    };
    cluster.build(4);
    cluster.client().search(search_request(Probe::All, Output::Count)).unwrap();
    shows(&cluster.routers[0], r#"requests_total{method="Search",code="OK"}"#, 1);
    shows(&cluster.routers[0], r#"request_duration_seconds_count{method="Search"}"#, 1);
    shows(&cluster.routers[0], "router_leader", 1);
    shows(&cluster.routers[0], "cluster_shards", 4);
    shows(&cluster.nodes[0], "node_shards", 4);

    cluster.nodes[0].kill();
    shows(&cluster.routers[0], "cluster_ready_nodes", 1);
    shows(&cluster.routers[0], "cluster_under_replicated_shards", 4);
    cluster.run(&["router", "wait", "--timeout", "500ms"]).fails_with("gave up");
    cluster.nodes[1].kill();
    shows(&cluster.routers[0], "cluster_unavailable_shards", 4);
    cluster.etcd.kill();
    shows(&cluster.routers[0], "router_etcd_connected", 0);
}

#[test]
fn a_request_id_follows_a_slow_query_to_the_node() {
    let variables = &[("JXBW_LOG_FORMAT", "json"), ("JXBW_SLOW_QUERY", "0")];
    let cluster = Setup { nodes: 1, variables, ..Setup::default() }.start();
    cluster.build(1);
    let mut request = Request::new(search_request(Probe::Group(3), Output::Count));
    request.metadata_mut().insert("x-request-id", "order-17".parse().unwrap());
    let reply = block_on(cluster.client().indexes().search(request)).unwrap();
    assert_eq!(reply.metadata().get("x-request-id").unwrap(), "order-17");
    for server in [&cluster.routers[0], &cluster.nodes[0]] {
        let line: Value = serde_json::from_str(&server.logged("order-17")).unwrap();
        assert_eq!((&line["message"], &line["pattern"]), (&"slow query".into(), &r#"{"group":3}"#.into()));
    }
}

#[test]
fn the_routers_commands_print_tables_and_json() {
    let cluster = Setup { nodes: 2, ..Setup::default() }.start();
    cluster.build(2);
    let (node, shard) = (cluster.nodes[0].id(), cluster.placement().into_keys().next().unwrap());
    let expected = [("status", &*node), ("nodes", &node), ("indexes", INDEX), ("shards", &shard)];
    for (command, shown) in expected {
        assert!(cluster.run(&["router", command]).ok().contains(shown), "{command}");
        assert!(cluster.run(&["router", command, "--json"]).json().to_string().contains(shown), "{command}");
    }
    assert_eq!(cluster.run(&["router", "verify", "--json"]).json()["sound_copies"], 4);
    cluster.run(&["router", "drop", "--index", INDEX]).ok();
    cluster.run(&["info", "--index", INDEX]).fails_with("no index named");
    assert_eq!(cluster.run(&["router", "indexes", "--json"]).ok(), "{\"indexes\":[]}\n");
}
