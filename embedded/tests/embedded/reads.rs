use jxbw_embedded::{Builder, ErrorKind, Index, Pattern};

use crate::{build, pattern, record};

#[test]
fn answers_do_not_depend_on_shards_or_batches() {
    let records = || (1..=30_000).map(record);
    let (_directory, whole) = build(1, records());
    let directory = tempfile::tempdir().unwrap();
    Builder::new(&directory).shards(3).memory(1).records(records()).unwrap();
    let (_other, many) = build(7, records());
    let thirds: Vec<u64> = (1..=30_000).filter(|n| n % 3 == 1).collect();
    let ones = pattern(r#"{"third":1}"#);
    for index in [&whole, &Index::open(&directory).unwrap(), &many] {
        assert_eq!(index.ids(&ones).unwrap(), thirds);
        assert_eq!(index.search(&ones).after(28).limit(9_000).ids().unwrap(), thirds[10..9_010]);
        assert_eq!(index.search(&ones).after(28).count().unwrap(), 9_990);
        let sample = |index: &Index| index.search(&ones).sample(50, 7).ids().unwrap();
        assert_eq!(sample(index), sample(&whole));
        let texts = index.search(&ones).records().map(|hit| hit.unwrap().json);
        assert!(texts.eq(thirds.iter().map(|&n| record(n))));
    }
}

#[test]
fn a_small_budget_makes_more_batches() {
    let directory = tempfile::tempdir().unwrap();
    Builder::new(&directory).shards(1).memory(1).records((1..=60_000).map(record)).unwrap();
    let index = Index::open(&directory).unwrap();
    assert!(index.info().shards > 1, "{:?}", index.info());
    assert!(index.ids(&pattern("\"u\"")).unwrap().into_iter().eq(1..=60_000));
}

#[test]
fn more_hits_than_one_message_holds_come_in_order() {
    let (_directory, index) = build(2, (0..600_000).map(|n| (n % 5).to_string()));
    assert!(index.search(&Pattern::everything()).ids().unwrap().into_iter().eq(1..=600_000));
    assert!(
        index
            .search(&Pattern::everything())
            .after(5)
            .limit(300_000)
            .ids()
            .unwrap()
            .into_iter()
            .eq(6..=300_005)
    );
}

#[test]
fn a_sample_is_uniform() {
    let (_directory, index) = build(3, (1..=20).map(record));
    let mut chosen = [0; 20];
    for seed in 0..1_000 {
        for id in index.search(&Pattern::everything()).sample(4, seed).ids().unwrap() {
            chosen[id as usize - 1] += 1;
        }
    }
    assert!(chosen.iter().all(|count| (150..250).contains(count)), "{chosen:?}");
}

#[test]
fn a_key_routes_rooted_patterns_and_changes_no_answer() {
    let directory = tempfile::tempdir().unwrap();
    let records =
        [r#"{"id":1}"#, r#"{"id":1.0,"x":2}"#, r#"{"in":{"id":1}}"#, r#"{"id":[1]}"#, r#"{"id":"1"}"#];
    Builder::new(&directory).shards(16).key("/id").records(records).unwrap();
    let index = Index::open(&directory).unwrap();
    let rooted =
        |json| index.ids(&Pattern::options().root(true).extended(true).parse(json).unwrap()).unwrap();
    assert_eq!(rooted(r#"{"id":10e-1}"#), [1, 2]);
    assert_eq!(rooted(r#"{"id":[1]}"#), [4]);
    assert_eq!(rooted(r#"{"$not":{"id":1}}"#), [3, 4, 5]);
    assert_eq!(rooted(r#"{"id":{"$in":[1,"1"]}}"#), [1, 2, 5]);
    assert_eq!(index.ids(&pattern(r#"{"id":1}"#)).unwrap(), [1, 2, 3]);
}

#[test]
fn damage_is_an_error_and_names_the_file() {
    let (directory, _) = build(2, (1..=100).map(record));
    let file = std::fs::read_dir(directory.path().join("shards")).unwrap().next().unwrap().unwrap().path();
    std::fs::write(&file, &std::fs::read(&file).unwrap()[..100]).unwrap();
    let index = Index::open(&directory).unwrap();
    let ones = pattern(r#"{"third":1}"#);
    for error in
        [index.ids(&ones).unwrap_err(), index.search(&ones).count().unwrap_err(), index.verify().unwrap_err()]
    {
        assert_eq!(error.kind(), ErrorKind::Damaged);
        assert!(error.to_string().contains(file.to_str().unwrap()), "{error}");
    }
}
