//! `jxbw serve`, and clients whose server refuses them or does not answer.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use crate::harness::{CATIONIC_NITROGEN, Jxbw, MOLECULES, Ran, wait_until};

#[test]
fn a_directory_is_served_under_its_name_until_sigterm() {
    let mut jxbw = Jxbw::embedded();
    jxbw.out(&["build", "molecules.jsonl", "--index", "deep/molecules"]);
    jxbw.serve(&["deep/molecules"]);
    assert_eq!(jxbw.ids(&[CATIONIC_NITROGEN, "--index", "molecules"]), [1, 4]);
    jxbw.run(&["router", "status"]).ends(1, "is it a router?");
    assert!(jxbw.server.as_mut().unwrap().terminate().success());
}

#[test]
fn tokens_come_from_a_file_or_a_variable() {
    let mut jxbw = Jxbw::embedded();
    jxbw.index(MOLECULES);
    jxbw.write("admin", "a-secret\n");
    jxbw.write("read", "r-secret\n");
    jxbw.serve(&["x", "--admin-token-file", "admin", "--read-token-file", "read"]);

    jxbw.run(&["info"]).ends(1, "JXBW_TOKEN");
    jxbw.run(&["router", "wait"]).ends(1, "JXBW_TOKEN");
    Ran::of(jxbw.command(&["info"]).env("JXBW_TOKEN", "r-secret"), b"").succeeds();
    jxbw.run(&["delete", "--ids", "1", "--token-file", "read"]).ends(1, "admin token");
    assert!(jxbw.out(&["delete", "--ids", "1", "--token-file", "admin"]).starts_with("deleted 1 record"));
    assert!(!jxbw.read("log").contains("secret"));
}

#[test]
fn tls_flags_reach_both_ends() {
    let mut jxbw = Jxbw::embedded();
    jxbw.index(MOLECULES);
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    jxbw.write("cert", made.cert.pem());
    jxbw.write("key", made.signing_key.serialize_pem());
    let identity = ["--tls-cert", "cert", "--tls-key", "key"];
    jxbw.serve(&[&["x", "--tls-client-ca", "cert"][..], &identity].concat());

    let address = jxbw.router.as_deref().unwrap();
    jxbw.run(&["info"]).ends(1, address);
    jxbw.run(&["info", "--tls-ca", "cert"]).ends(1, address);
    assert_eq!(jxbw.ids(&[&[CATIONIC_NITROGEN, "--tls-ca", "cert"][..], &identity].concat()), [1, 4]);
}

#[test]
fn a_slow_query_is_logged_and_counted() {
    let jxbw = Jxbw::served(&["--slow-query", "0", "--metrics-listen", "127.0.0.1:0"]);
    jxbw.index(MOLECULES);
    jxbw.out(&["search", CATIONIC_NITROGEN]);
    let event = wait_until("the slow query", || jxbw.logged("slow query"));
    assert!(event["pattern"] == CATIONIC_NITROGEN && event["index"] == "x", "{event}");
    assert!(event["span"]["request_id"].is_string(), "{event}");

    let address = jxbw.logged("serving metrics").unwrap()["address"].as_str().unwrap().to_owned();
    let (mut socket, mut page) = (TcpStream::connect(address).unwrap(), String::new());
    socket.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    socket.read_to_string(&mut page).unwrap();
    assert!(page.contains(r#"jxbw_requests_total{method="StreamSearch",code="OK"} 1"#), "{page}");
    assert!(page.contains("jxbw_ready 1"), "{page}");
}

#[test]
fn an_unreachable_router_is_named() {
    // Bound but not listening: the port refuses connections, and no other test can take it.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = socket.local_addr().unwrap().to_string();
    let jxbw = Jxbw::embedded();
    let unreachable = format!("cannot reach {address}");
    jxbw.run(&["search", "1", "--router", &address]).ends(1, &unreachable).ends(1, "refused");
    jxbw.run(&["build", "molecules.jsonl", "--router", &address]).ends(1, &unreachable);
    jxbw.run(&["router", "wait", "--router", &address, "--timeout", "0.3"]).ends(1, "gave up after 300ms");
}

#[test]
fn a_silent_router_is_left_at_the_timeout() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = silent.local_addr().unwrap().to_string();
    Jxbw::embedded().run(&["search", "1", "--router", &address, "--timeout", "100ms"]).ends(1, "deadline");
}

#[test]
fn a_damaged_manifest_hides_no_other_index_and_names_its_remedy() {
    let jxbw = Jxbw::served(&[]);
    jxbw.index(MOLECULES);
    jxbw.out(&["build", "molecules.jsonl", "--index", "broken"]);
    jxbw.write("junk", "{");
    std::fs::rename(jxbw.path("junk"), jxbw.path("data/broken/MANIFEST")).unwrap();
    let verified = jxbw.run(&["router", "verify"]);
    verified.ends(1, "cannot verify broken").ends(1, "remove this file and build with --replace");
    assert!(verified.out.starts_with("x: generation 1"), "{verified:?}");

    std::fs::remove_file(jxbw.path("data/broken/MANIFEST")).unwrap();
    jxbw.out(&["build", "molecules.jsonl", "--index", "broken", "--replace"]);
    assert_eq!(jxbw.out(&["router", "verify"]).lines().count(), 2);
}

#[test]
#[cfg(target_os = "linux")]
fn generations_share_the_mappings_of_their_shards() {
    let jxbw = Jxbw::served(&[]);
    jxbw.index(MOLECULES);
    for id in 1..=4 {
        jxbw.out(&["delete", "--ids", &id.to_string()]);
        assert_eq!(jxbw.ids(&["{}"]).len(), 8 - id);
    }
    let maps =
        std::fs::read_to_string(format!("/proc/{}/maps", jxbw.server.as_ref().unwrap().0.id())).unwrap();
    let shards = &jxbw.json(&["info", "--json"])["index"]["shards"];
    assert_eq!(*shards, maps.lines().filter(|line| line.ends_with(".jxbw")).count());
}
