//! `delete`, `compact`, `reshard`, and moving an index between a server and a directory.

use crate::harness::{CATIONIC_NITROGEN, Jxbw, MOLECULES, Ran, both_ways};

#[test]
fn ids_survive_deletion_compaction_and_resharding() {
    both_ways(|jxbw| {
        jxbw.index(MOLECULES);
        assert!(jxbw.out(&["delete", CATIONIC_NITROGEN, "--dry-run"]).starts_with("would delete 2 records"));
        assert_eq!(jxbw.ids(&[CATIONIC_NITROGEN]), [1, 4]);
        assert!(jxbw.out(&["delete", CATIONIC_NITROGEN]).starts_with("deleted 2 records"));
        assert_eq!(jxbw.json(&["delete", "--ids", "4,8,99", "--json"])["deleted"], 1);
        jxbw.run(&["get", "4"]).ends(1, "no record");

        let survivors = [2, 3, 5, 6, 7];
        assert_eq!(jxbw.ids(&["{}"]), survivors);
        assert_eq!(jxbw.json(&["compact", "--json"])["index"]["deleted"], 0);
        assert_eq!(jxbw.ids(&["{}"]), survivors);
        assert_eq!(jxbw.json(&["reshard", "--shards", "5", "--json"])["index"]["partitions"], 5);
        assert_eq!(jxbw.ids(&["{}"]), survivors);
        assert_eq!(jxbw.json(&["build", "molecules.jsonl", "--append", "--json"])["first_id"], 9);
    });
}

#[test]
fn an_export_opens_as_a_directory_and_imports_again() {
    let jxbw = Jxbw::served(&[]);
    jxbw.index(MOLECULES);
    jxbw.out(&["delete", "--ids", "1"]);
    assert!(jxbw.out(&["router", "export", "backup"]).contains("7 records"));
    jxbw.run(&["router", "export", "backup"]).ends(1, "--replace");
    jxbw.out(&["router", "export", "backup", "--replace"]);
    let mut embedded = jxbw.command(&["search", CATIONIC_NITROGEN, "--ids", "--index", "backup"]);
    assert_eq!(Ran::of(embedded.env_remove("JXBW_ROUTER"), b"").succeeds(), "4\n");

    jxbw.run(&["router", "import", "backup"]).ends(1, "--replace");
    assert!(jxbw.out(&["router", "drop", "--index", "x"]).starts_with("dropped x"));
    jxbw.run(&["router", "export", "nothing"]).ends(1, "x");
    assert!(!jxbw.path("nothing").exists());
    jxbw.out(&["router", "import", "backup"]);
    assert_eq!(jxbw.ids(&[CATIONIC_NITROGEN]), [4]);
    assert_eq!(jxbw.json(&["router", "verify", "--json"])["index"], "x");
}

#[test]
fn a_write_past_its_deadline_is_not_published() {
    let jxbw = Jxbw::embedded();
    jxbw.index(MOLECULES);
    jxbw.out(&["delete", "--ids", "1"]);
    for write in ["build molecules.jsonl --append", "delete --ids 2", "compact", "reshard --shards 2"] {
        let args: Vec<_> = write.split(' ').chain(["--timeout", "0"]).collect();
        jxbw.run(&args).ends(1, "deadline").ends(1, "may or may not have been published");
        assert_eq!(jxbw.json(&["info", "--json"])["index"]["generation"], 2, "{write}");
    }
    let dry_run = jxbw.run(&["delete", "--ids", "2", "--dry-run", "--timeout", "0"]);
    assert!(!dry_run.ends(1, "deadline").err.contains("published"), "{dry_run:?}");
}

#[test]
fn a_request_that_is_repeated_after_an_import_names_a_generation_of_the_new_index() {
    let jxbw = Jxbw::served(&[]);
    jxbw.index(MOLECULES);
    let append = ["build", "molecules.jsonl", "--append", "--request-id", "monday", "--json"];
    assert_eq!(jxbw.json(&append)["generation"], 2);
    jxbw.out(&["router", "export", "backup"]);
    jxbw.out(&["router", "import", "backup", "--index", "copy"]);
    let reply = jxbw.json(&[&append[..], &["--index", "copy"]].concat());
    assert!(reply["repeated"] == true && reply["generation"] == 1 && reply["first_id"] == 9, "{reply}");
}
