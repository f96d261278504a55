//! `build`, and what it does with bad input.

use std::fs;

use crate::harness::{Jxbw, MOLECULES, both_ways, files, numbered};

#[test]
fn building_over_an_index_needs_append_or_replace() {
    both_ways(|jxbw| {
        let betanol = r#""betanol""#;
        assert!(jxbw.out(&["build", "molecules.jsonl"]).starts_with("indexed 8 records: generation "));
        jxbw.run(&["build", "molecules.jsonl"]).ends(1, "--append").ends(1, "--replace");
        assert!(jxbw.out(&["build", "molecules.jsonl", "molecules.jsonl", "--append"]).contains("from ID 9"));
        assert_eq!(jxbw.ids(&[betanol]), [2, 10, 18]);
        jxbw.out(&["build", "molecules.jsonl", "--replace"]);
        assert_eq!(jxbw.ids(&[betanol]), [2]);
    });
}

#[test]
fn a_directory_of_other_files_is_left_alone() {
    let jxbw = Jxbw::embedded();
    let refusal = jxbw.run(&["build", "molecules.jsonl", "--index", ".", "--replace"]);
    assert!(!refusal.ends(1, "other files").err.contains("--replace"), "{refusal:?}");
    assert_eq!(jxbw.read("molecules.jsonl"), MOLECULES);
}

#[test]
fn a_repeated_request_adds_nothing() {
    both_ways(|jxbw| {
        let append = ["build", "molecules.jsonl", "--append", "--request-id", "monday", "--json"];
        let (first, second) = (jxbw.json(&append), jxbw.json(&append));
        assert!(first["repeated"] == false && second["repeated"] == true);
        assert_eq!(first["generation"], second["generation"]);
        let generation = first["generation"].to_string();
        assert_eq!(jxbw.out(&["search", "{}", "--count", "--min-generation", &generation]), "8\n");
    });
}

#[test]
fn an_invalid_record_names_its_place_and_leaves_the_index_as_it_was() {
    both_ways(|jxbw| {
        jxbw.index(MOLECULES);
        // Enough to fill several messages before the failure.
        jxbw.write("bad.jsonl", numbered(100_000) + "{\"a\":1,}\n");
        jxbw.run(&["build", "bad.jsonl", "--replace"])
            .ends(1, "bad.jsonl:100001:8")
            .ends(1, "trailing comma");
        assert_eq!(jxbw.out(&["search", "{}"]), MOLECULES);
    });
}

#[test]
fn skipped_records_keep_their_ids() {
    both_ways(|jxbw| {
        jxbw.write("mixed.jsonl", "{oops}\n[0]\n{'a':1}\n{nope}\n[0]\n{last}\n");
        jxbw.run(&["build", "mixed.jsonl", "--skip-invalid", "--rejects", "rejects"])
            .ends(0, "skipped 4 invalid");
        assert_eq!(jxbw.read("rejects"), "{oops}\n{'a':1}\n{nope}\n{last}\n");
        jxbw.pipe("0", &["build", "-", "--append"]).succeeds();
        assert_eq!(jxbw.ids(&["0"]), [2, 5, 7]);
    });
}

#[test]
fn input_flags_reach_the_reader() {
    both_ways(|jxbw| {
        let build =
            |input: &[u8], flags: &[&str]| jxbw.pipe(input, &[&["build", "-", "--replace"], flags].concat());
        let all = || jxbw.out(&["search", "-E", r#"{"$exists":true}"#]);
        build(b"[1,2]", &[]).succeeds();
        assert_eq!(all(), "1\n2\n");
        build(b"[1,2]", &["--format", "values"]).succeeds();
        assert_eq!(all(), "[1,2]\n");
        build(b"{\"rows\":[\"caf\xe9\"]}", &["--records", "/rows", "--encoding", "latin1"]).succeeds();
        assert_eq!(all(), "\"café\"\n");
        build(b"\"caf\xe9\"", &[]).ends(1, "--encoding");
        build(b"1", &["--encoding", "klingon"]).ends(2, "klingon");
        build(format!("\"{}\"", "a".repeat(2000)).as_bytes(), &["--max-record-size", "1KiB"])
            .ends(1, "1 KiB");
        build(b"", &[]).ends(0, "warning");
        assert_eq!(all(), "");
    });
}

#[test]
fn a_missing_input_or_index_is_named() {
    both_ways(|jxbw| {
        jxbw.run(&["build", "absent.jsonl"]).ends(1, "absent.jsonl");
        for command in
            [&["search", "1"][..], &["get", "1"], &["info"], &["schema"], &["verify"], &["compact"]]
        {
            jxbw.run(&[command, &["--index", "absent"]].concat()).ends(1, "absent");
        }
        assert!(!jxbw.path("absent").exists());
    });
}

#[test]
fn verify_finds_a_flipped_bit() {
    let jxbw = Jxbw::embedded();
    jxbw.index(&numbered(5000));
    assert!(jxbw.out(&["verify"]).contains("3 sound copies, 0 faults"));
    let shard = files(&jxbw.path("x")).pop().unwrap();
    let mut bytes = fs::read(&shard).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    fs::write(&shard, bytes).unwrap();
    assert!(jxbw.run(&["verify"]).ends(1, "found 1 fault").out.contains("2 sound copies"));
}

#[test]
fn a_lost_shard_is_an_error_or_a_flagged_partial_answer() {
    let jxbw = Jxbw::embedded();
    jxbw.index(&numbered(5000));
    fs::remove_file(files(&jxbw.path("x")).pop().unwrap()).unwrap();
    assert_eq!(jxbw.run(&["search", "{}", "--count"]).ends(1, "error").out, "");
    for asked in [&["{}"][..], &["--queries", "-"]] {
        let partial = jxbw.pipe("{}", &[&["search", "--count", "--allow-partial"], asked].concat());
        let count: u64 = partial.ends(3, "partial: 1 shard").out.trim().parse().unwrap();
        assert!((1..5000).contains(&count), "{count}");
    }
}

#[test]
fn shards_without_their_manifest_go_only_when_a_replacement_succeeds() {
    let jxbw = Jxbw::embedded();
    jxbw.index(MOLECULES);
    fs::remove_file(jxbw.path("x/MANIFEST")).unwrap();
    let shards = files(&jxbw.path("x"));
    jxbw.run(&["build", "molecules.jsonl"]).ends(1, "no MANIFEST").ends(1, "--replace");
    jxbw.run(&["build", "molecules.jsonl", "--append"]).ends(1, "no MANIFEST");
    jxbw.pipe(numbered(50_000) + "{", &["build", "-", "--replace"]).ends(1, "cut off");
    assert!(shards.iter().all(|shard| shard.exists()));
    jxbw.out(&["build", "molecules.jsonl", "--replace"]);
    assert!(!shards.iter().any(|shard| shard.exists()));
}

#[test]
fn earlier_rejects_stay_until_a_build_has_added_its_records() {
    both_ways(|jxbw| {
        let build = ["build", "-", "--skip-invalid", "--rejects", "bad"];
        let with = |flags: &[&'static str]| [&build[..], flags].concat();
        jxbw.pipe("1\n{first}\n", &with(&["--request-id", "a"])).succeeds();
        jxbw.pipe("{refused}\n", &build).ends(1, "exists");
        jxbw.pipe("{repeated}\n", &with(&["--request-id", "a"])).succeeds();
        let mut from_rejects = jxbw.command(&with(&["--append"]));
        let ended = from_rejects.stdin(fs::File::open(jxbw.path("bad")).unwrap()).output().unwrap();
        assert_eq!(ended.status.code(), Some(2), "{ended:?}");
        assert_eq!(jxbw.read("bad"), "{first}\n");
        jxbw.pipe("{2}\n", &with(&["--append"])).succeeds();
        assert_eq!(jxbw.read("bad"), "{2}\n");
    });
}

#[test]
fn an_index_inside_an_input_directory_is_not_read() {
    let jxbw = Jxbw::embedded();
    fs::create_dir_all(jxbw.path("in/set/shards")).unwrap();
    jxbw.write("in/set/MANIFEST", "1");
    jxbw.write("in/set/shards/0.jsonl", "2");
    let build = ["build", "in", "--index", "in/index", "--replace"];
    jxbw.out(&build);
    assert!(jxbw.run(&build).ends(0, "in/index: not read: it is an index").out.starts_with("indexed 2 "));
    assert_eq!(jxbw.ids(&["2", "in"]), [2]);
    jxbw.run(&["build", "in/index"]).ends(2, "this is an index");
}

#[test]
fn a_failed_merge_is_a_warning_and_no_write_advises_a_partial_answer() {
    both_ways(|jxbw| {
        let append = || jxbw.pipe("1", &["build", "-", "--append"]);
        (0..4).for_each(|_| _ = append().succeeds());
        let shards = jxbw.path(if jxbw.router.is_some() { "data/x/shards" } else { "x/shards" });
        files(&shards).iter().for_each(|shard| fs::remove_file(shard).unwrap());
        let (appended, compacted) = (append(), jxbw.run(&["compact"]));
        appended.ends(0, "warning: the records are added, but small batches were not merged");
        assert!(!compacted.ends(1, "cannot read shard").err.contains("--allow-partial"), "{compacted:?}");
    });
}

#[test]
fn a_refused_setting_is_wrong_usage() {
    both_ways(|jxbw| {
        jxbw.index(MOLECULES);
        let build = |flags: &[&str]| jxbw.run(&[&["build", "molecules.jsonl"], flags].concat());
        build(&["--append", "--shards", "7"]).ends(2, "--shards 3");
        build(&["--replace", "--replicas", "3"]).ends(2, "3 copies");
        build(&["--append", "--request-id", &"x".repeat(257)]).ends(2, "256 bytes");
    });
}
