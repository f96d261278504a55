//! Random writes, some of them killed part-way, against a plain list of records.

use std::collections::BTreeMap;
use std::process::Stdio;
use std::thread;
use std::time::Instant;

use fastrand::Rng;

use crate::harness::{Jxbw, Process, files};

#[derive(Clone, Default)]
struct Model {
    /// Each record's colour, by ID.
    records: BTreeMap<u64, u8>,
    last_id: u64,
}

fn text(id: u64, colour: u8) -> String {
    format!("{{\"id\":{id},\"paint\":[{{\"colour\":{colour}}}]}}\n")
}

impl Model {
    fn listing(&self) -> String {
        self.records.iter().map(|(&id, &colour)| text(id, colour)).collect()
    }

    /// Applies a random write, and returns the command for it. Each is safe to repeat.
    fn write(&mut self, rng: &mut Rng, jxbw: &Jxbw, step: u32) -> String {
        match rng.u8(..if self.last_id == 0 { 1 } else { 10 }) {
            0..5 => {
                let mut input = String::new();
                for _ in 0..if rng.bool() { rng.u32(1..5) } else { rng.u32(1..1500) } {
                    self.last_id += 1;
                    if rng.u8(..20) == 0 && !input.is_empty() {
                        input += "{broken}\n";
                    } else {
                        let colour = rng.u8(..8);
                        self.records.insert(self.last_id, colour);
                        input += &text(self.last_id, colour);
                    }
                }
                jxbw.write("input.jsonl", input);
                format!("build input.jsonl --append --key /id --skip-invalid --request-id {step}")
            }
            5 | 6 => {
                let ids: Vec<u64> = (0..20).map(|_| rng.u64(1..=self.last_id + 2)).collect();
                self.records.retain(|id, _| !ids.contains(id));
                format!("delete --ids {}", ids.iter().map(u64::to_string).collect::<Vec<_>>().join(","))
            }
            7 => {
                let doomed = rng.u8(..8);
                self.records.retain(|_, colour| *colour != doomed);
                format!("delete {{\"colour\":{doomed}}}")
            }
            8 => "compact".into(),
            _ => format!("reshard --shards {}", rng.u8(1..6)),
        }
    }

    fn check(&self, rng: &mut Rng, jxbw: &Jxbw) {
        assert!(jxbw.out(&["search", "--root", "{}"]) == self.listing());
        assert_eq!(jxbw.json(&["info", "--json"])["index"]["records"], self.records.len());
        let (colour, id) = (rng.u8(..8), rng.u64(1..=self.last_id));
        let coloured = self.records.iter().filter(|record| *record.1 == colour).map(|record| *record.0);
        assert_eq!(jxbw.ids(&[&format!("{{\"colour\":{colour}}}")]), coloured.collect::<Vec<_>>());
        let keyed = jxbw.ids(&["--root", &format!("{{\"id\":{id}}}")]);
        assert_eq!(keyed, Vec::from_iter(self.records.contains_key(&id).then_some(id)));
    }
}

#[test]
fn an_index_always_agrees_with_a_list_of_records() {
    for seed in 0..2 {
        let (jxbw, mut model) = (Jxbw::embedded(), Model::default());
        let mut rng = Rng::with_seed(seed);
        let mut usual = None;
        for step in 0..40 {
            let before = model.listing();
            let command = model.write(&mut rng, &jxbw, step);
            println!("seed {seed}, step {step}: {command}");
            let args: Vec<&str> = command.split(' ').collect();
            if let Some(usual) = usual.filter(|_| rng.bool()) {
                let writer = jxbw.command(&args).stdout(Stdio::null()).stderr(Stdio::null()).spawn();
                let writer = Process(writer.unwrap());
                // Not a wait for anything: it picks the moment of the kill.
                thread::sleep(usual * rng.u32(..100) / 100);
                drop(writer);
                let found = jxbw.out(&["search", "--root", "{}"]);
                assert!(found == before || found == model.listing(), "a killed write is half done");
            }
            let began = Instant::now();
            jxbw.out(&args);
            usual = Some(began.elapsed());
            model.check(&mut rng, &jxbw);
        }
        jxbw.out(&["reshard", "--shards", "2"]);
        let shards = jxbw.json(&["info", "--json"])["index"]["shards"].as_u64().unwrap();
        assert_eq!(files(&jxbw.path("x")).len() as u64, shards + 1, "killed writes left debris");
    }
}
