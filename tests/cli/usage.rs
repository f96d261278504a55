//! Wrong usage, invalid patterns, variables, `--check` and completions.

use std::collections::BTreeSet;

use crate::harness::{Jxbw, MOLECULES, Ran};

#[test]
fn wrong_usage_exits_with_2_and_says_what_to_do() {
    let jxbw = Jxbw::embedded();
    for (line, saying) in [
        ("search", "PATTERN"),
        ("search --cuont", "unknown flag --cuont"),
        ("search 1 --ids --count", "--count"),
        ("search 1 --seed 1", "--sample"),
        ("search 1 --json", "--explain"),
        ("search 1 --fields name", "JSON Pointer"),
        ("search 1 --shards 2", "--shards is for input files"),
        ("search 1 molecules.jsonl --index x", "molecules.jsonl"),
        ("search - -", "standard input"),
        ("search 1 --timeout soon", "250ms"),
        ("search 1 --router nowhere", "HOST:PORT"),
        ("build - -", "only once"),
        ("build - --append --replace", "--replace"),
        ("build - --shards 0", "1..=1024"),
        ("build - --memory lots", "512MiB"),
        ("build - --router 127.0.0.1:0 --etcd 127.0.0.1:0 --check", "not both"),
        ("delete", "--ids"),
        ("delete 1 --ids 1", "--ids"),
        ("node --data d --check", "--etcd"),
        ("router status", "--router"),
        ("router drop", "--index"),
        ("serve x --listen 7700 --check", "HOST:PORT"),
        ("serve x --listen 0.0.0.0:0 --check", "--allow-unauthenticated"),
        ("serve x --tls-cert c --check", "--tls-key"),
    ] {
        assert_eq!(jxbw.run(&line.split(' ').collect::<Vec<_>>()).ends(2, saying).out, "", "{line}");
    }
}

#[test]
fn an_invalid_pattern_exits_with_2_before_anything_is_opened() {
    let jxbw = Jxbw::embedded();
    jxbw.run(&["search", "{name:betanol}", "absent.jsonl"]).ends(2, "shell");
    jxbw.run(&["search", "-E", r#"{"$near":1}"#]).ends(2, "$near");
    jxbw.run(&["delete", "[1,]"]).ends(2, "trailing comma");
    jxbw.run(&["search", &"[".repeat(100_000)]).ends(2, "512");
    jxbw.pipe(format!("\"{}\"", "a".repeat(1 << 20)), &["search", "-"]).ends(2, "1 MiB");
    jxbw.run(&["search", "--pattern-file", "/dev/zero"]).ends(2, "1 MiB");
    jxbw.run(&["search", "--queries", "/dev/zero"]).ends(2, "1 MiB");
    jxbw.write("queries", "1\n\n{'a':1}\n");
    assert_eq!(jxbw.run(&["search", "--queries", "queries"]).ends(2, "queries:3").out, "");
}

#[test]
fn an_empty_variable_counts_as_unset() {
    let jxbw = Jxbw::embedded();
    jxbw.index(MOLECULES);
    let mut command = jxbw.command(&["search", "{}", "--count"]);
    command.envs([("JXBW_ROUTER", ""), ("JXBW_TIMEOUT", ""), ("JXBW_TLS_CERT", "")]);
    assert_eq!(Ran::of(&mut command, b"").succeeds(), "8\n");
}

#[test]
fn check_reads_the_variables_and_touches_nothing() {
    let jxbw = Jxbw::embedded();
    let check = |args: &[&str], lease| {
        let mut command = jxbw.command(&[args, &["--check"]].concat());
        command.envs([
            ("JXBW_ETCD", "http://127.0.0.1:0, http://127.0.0.1:0"),
            ("JXBW_DATA", "made"),
            ("JXBW_ADMIN_TOKEN_FILE", "absent"),
            ("JXBW_ALLOW_UNAUTHENTICATED", "0"),
            ("JXBW_LEASE_TTL", lease),
        ]);
        Ran::of(&mut command, b"")
    };
    let build = ["build", "absent.jsonl", "--skip-invalid", "--rejects", "made"];
    for args in [&["serve"][..], &["node"], &["router", "serve"], &build] {
        assert_eq!(check(args, "5").succeeds(), "");
    }
    assert!(!jxbw.path("made").exists());
    check(&["node"], "-5").ends(2, "--lease-ttl");
}

#[test]
fn the_manual_names_every_flag_that_completions_offer() {
    let flags = |text: &str| -> BTreeSet<String> {
        let words = text.split(|character: char| !character.is_ascii_lowercase() && character != '-');
        words.filter(|word| word.starts_with("--") && !word.ends_with('-')).map(str::to_owned).collect()
    };
    let offered = flags(&Jxbw::embedded().out(&["completions", "bash"]));
    let documented = flags(include_str!("../../docs/cli.md"));
    assert!(offered.contains("--where-matched"));
    assert_eq!(offered.symmetric_difference(&documented).collect::<Vec<_>>(), [""; 0]);
}
