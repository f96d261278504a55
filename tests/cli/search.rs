//! What `search` and `get` print.

use serde_json::{Value, json};

use crate::harness::{CATIONIC_NITROGEN, Jxbw, MOLECULES, both_ways, numbered};

#[test]
fn records_come_back_byte_for_byte_in_id_order() {
    let records = "{ \"a\" : 1.0 }\n[1]\n\"\\ud83d\"\n{\"a\":10e-1,\"é\":\"\\u00e9\"}\n";
    both_ways(|jxbw| {
        jxbw.index(records);
        assert_eq!(jxbw.out(&["search", "-E", r#"{"$exists":true}"#]), records);
        assert_eq!(jxbw.ids(&["1"]), [1, 2, 4]);
        assert_eq!(jxbw.out(&["get", "3", "2", "3"]), "[1]\n\"\\ud83d\"\n");
        assert_eq!(jxbw.run(&["get", "2,9"]).ends(1, "no record has the ID 9").out, "[1]\n");
    });
}

#[test]
fn a_record_larger_than_a_message_survives_the_trip() {
    // Three-byte characters, so that a cut at a power of two falls inside one.
    let large = format!("{{\"k\":1,\"text\":\"{}\"}}", "語".repeat(1_500_000));
    let records = format!("{{\"k\":1}}\n{large}\n{{\"k\":1}}\n");
    both_ways(|jxbw| {
        jxbw.index(&records);
        assert!(jxbw.out(&["search", r#"{"k":1}"#]) == records);
        assert!(jxbw.out(&["get", "2"]).trim_end() == large);
        let found = jxbw.out(&["search", r#"{"k":1}"#, "--where-matched", "--after", "1", "--limit", "1"]);
        assert!(found == format!("{{\"id\":2,\"record\":{large},\"matched_at\":[\"\"]}}\n"));
    });
}

#[test]
fn limits_and_offsets_apply_to_ids_and_counts() {
    both_ways(|jxbw| {
        jxbw.index(&numbered(25_000));
        let odd = r#"{"odd":true}"#;
        assert_eq!(jxbw.ids(&[odd]), (1..25_000).step_by(2).collect::<Vec<_>>());
        assert_eq!(jxbw.ids(&[odd, "--after", "5", "--limit", "3"]), [7, 9, 11]);
        assert_eq!(jxbw.out(&["search", odd, "--count"]), "12500\n");
        assert_eq!(jxbw.out(&["search", odd, "--count", "--after", "24990"]), "5\n");
        let none = jxbw.run(&["search", odd, "--limit", "0"]);
        assert_eq!((none.status, &*none.out, &*none.err), (Some(0), "", ""));
    });
}

#[test]
fn a_pattern_may_start_with_a_minus() {
    both_ways(|jxbw| {
        jxbw.index("-1\n-0.00001\n[-Infinity]\n");
        assert_eq!(jxbw.ids(&["-1"]), [1]);
        assert_eq!(jxbw.ids(&["-E", "-1e-5", "--root"]), [2]);
        assert_eq!(jxbw.ids(&["-Infinity"]), [3]);
        assert_eq!(jxbw.ids(&["--", "-1"]), [1]);
    });
}

#[test]
fn a_pattern_comes_from_a_file_or_standard_input() {
    both_ways(|jxbw| {
        jxbw.index(MOLECULES);
        let utf16 = format!("\u{feff}{CATIONIC_NITROGEN}\r\n");
        jxbw.write("pattern", utf16.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        assert_eq!(jxbw.ids(&["--pattern-file", "pattern"]), [1, 4]);
        assert_eq!(jxbw.ids(&["--pattern-file", "pattern", "molecules.jsonl"]), [1, 4]);
        assert_eq!(jxbw.pipe(CATIONIC_NITROGEN, &["search", "-", "--ids"]).succeeds(), "1\n4\n");
    });
}

#[test]
fn queries_get_a_line_each_and_no_diagnosis() {
    both_ways(|jxbw| {
        jxbw.index(&numbered(3));
        jxbw.write("queries", "{\"odd\":true}\r\n\n\"3\"\n2");
        let ids = jxbw.run(&["search", "--queries", "queries", "--ids"]);
        assert_eq!((&*ids.out, &*ids.err), ("[1,3]\n[]\n[2]\n", ""));
        assert_eq!(jxbw.out(&["search", "--queries", "queries", "--count"]), "2\n0\n1\n");
        assert_eq!(
            jxbw.out(&["search", "--queries", "queries", "--fields", "/n"]),
            "[{\"/n\":1},{\"/n\":3}]\n[]\n[{\"/n\":2}]\n"
        );
        assert_eq!(jxbw.out(&["search", "--queries", "-"]), "");
        jxbw.run(&["search", "--queries", "-", "--index", "absent"]).ends(1, "absent");
    });
}

#[test]
fn queries_past_the_size_of_a_message_are_all_answered() {
    let queries: String = (1..=7).map(|n| format!("{{\"n\":{}{n}}}\n", " ".repeat(900_000))).collect();
    both_ways(|jxbw| {
        jxbw.index(&numbered(6));
        let answers = jxbw.pipe(&queries, &["search", "--queries", "-", "--ids"]).succeeds();
        assert_eq!(answers, "[1]\n[2]\n[3]\n[4]\n[5]\n[6]\n[]\n");
    });
}

#[test]
fn an_empty_answer_is_explained_on_standard_error() {
    both_ways(|jxbw| {
        jxbw.index(MOLECULES);
        assert_eq!(jxbw.run(&["search", r#"{"batch":30}"#]).ends(0, r#"{"batch":"30"}"#).out, "");
        assert_eq!(jxbw.run(&["search", r#"{"lab":"north"}"#, "--count"]).ends(0, "North").out, "0\n");
        assert_eq!(jxbw.run(&["search", r#"{"lab":"North"}"#]).err, "");
    });
}

#[test]
fn a_sample_depends_on_its_seed_and_not_on_the_shards() {
    let jxbw = Jxbw::embedded();
    jxbw.write("n.jsonl", numbered(500));
    let sample =
        |seed, shards| jxbw.ids(&["true", "n.jsonl", "--sample", "10", "--seed", seed, "--shards", shards]);
    let first = sample("1", "1");
    assert!(first.len() == 10 && first.iter().all(|id| id % 2 == 1), "{first:?}");
    assert_eq!(sample("1", "7"), first);
    assert_ne!(sample("2", "1"), first);
}

#[test]
fn reports_come_as_json_too() {
    both_ways(|jxbw| {
        jxbw.index(MOLECULES);
        let facets = jxbw.json(&["search", "--group-by", "/assay/lab", "--top", "1", "--json"]);
        assert_eq!(facets["facets"], json!([{"json": "\"North\"", "count": 3}]));
        assert_eq!(facets["distinct_values"], 2);
        assert_eq!(jxbw.json(&["search", CATIONIC_NITROGEN, "--explain", "--json"])["hits"], 2);

        let schema = jxbw.json(&["schema", "--json"]);
        let is_charge = |path: &&Value| path["pointer"] == "/structure/atoms/*/charge";
        assert_eq!(schema["paths"].as_array().unwrap().iter().find(is_charge).unwrap()["records"], 8);

        let info = jxbw.json(&["info", "--json"]);
        assert_eq!((&info["index"]["name"], &info["index"]["records"]), (&json!("x"), &json!(8)));
        let sections = info["sections"].as_array().unwrap().iter();
        assert_eq!(
            info["index"]["bytes"],
            sections.map(|section| section["bytes"].as_u64().unwrap()).sum::<u64>()
        );
    });
}

#[test]
fn control_characters_in_records_reach_no_table_or_message() {
    both_ways(|jxbw| {
        jxbw.index("{\"a\\u001b[2J\\nb\":\"c\u{9b}\",\"k\":\"C\u{9b}\"}");
        let commands: [&[&str]; 4] = [
            &["schema"],
            &["search", "--group-by", "/k"],
            &["search", "{\"k\":\"c\u{9b}\"}"],
            &["search", "{\"k\":\"C\u{9b}\"}", "--explain"],
        ];
        for args in commands {
            let ran = jxbw.run(args);
            let text = format!("{}{}", ran.out, ran.err);
            assert!(text.contains(r"\u009b") && !text.contains(['\u{1b}', '\u{9b}']), "{ran:?}");
        }
    });
}
