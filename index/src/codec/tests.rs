//! Every encoding against a plain vector.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;
use crate::cpu::Cpu;
use crate::file::{FORMAT_VERSION, Tag, file_in_format, file_of};
use crate::tree::{POSTINGS, VALUES};

fn seeded() -> impl Iterator<Item = Rng> {
    (0..300).map(Rng::with_seed)
}

/// Ascending numbers that are sparse, dense, in runs or in clusters.
fn ascending(rng: &mut Rng) -> Vec<u32> {
    let len = rng.choice([1, 2, 16, 17, 128, 129, 700, 3000]).unwrap();
    let (gap, leap) = (rng.choice([1, 2, 5, 300]).unwrap(), rng.choice([1, 40, 100_000]).unwrap());
    let mut value = rng.choice([0, 63, 1000, 1 << 30]).unwrap();
    let next = |_| {
        let this = value;
        value += if rng.u8(..40) == 0 { rng.u32(1..=leap) } else { rng.u32(1..=gap) };
        this
    };
    (0..len).map(next).collect()
}

fn first_from(values: &[u32], target: u32) -> u32 {
    values.get(values.partition_point(|&value| value < target)).copied().unwrap_or(END)
}

#[test]
fn int_arrays_hold_any_values() {
    for mut rng in seeded() {
        let mut values = ascending(&mut rng);
        match rng.u8(..5) {
            0 => values.reverse(),
            1 => values.fill_with(|| rng.u32(..)),
            2 => values.fill_with(|| rng.choice([0, u32::MAX]).unwrap()),
            3 => values.truncate(rng.usize(..3)),
            _ => {}
        }
        if rng.bool() {
            let (clusters, spread) = (rng.usize(1..70).min(values.len()), rng.choice([1, 30, 3000]).unwrap());
            let (starts, absent) = (values[..clusters].to_vec(), rng.choice([0, 5, 250]).unwrap());
            values.fill_with(|| match rng.u8(..) {
                draw if draw < absent => ABSENT,
                _ => rng.choice(&starts).unwrap().saturating_add(rng.u32(..spread)),
            });
        }
        let file = file_of(vec![(Tag::Parents, encode_scattered(&values, rng.u32(1..=FORMAT_VERSION)))]);
        let array = IntArray(file.section(Tag::Parents));
        assert_eq!(array.len(), Ok(values.len() as u32));
        let mut reader = array.reader();
        for (index, &value) in (0..).zip(&values) {
            assert_eq!((array.get(index), reader.get(index)), (Ok(value), Ok(value)));
        }
        for (index, pair) in (0..).zip(values.windows(2)) {
            assert_eq!(array.range(index), Ok(pair[0]..pair[1]));
        }
        for cpu in [Cpu::PORTABLE, Cpu::detect()] {
            let start = rng.usize(..=values.len());
            let mut decoded = vec![0; rng.usize(..=values.len() - start)];
            reader.decode(start as u32, &mut decoded, cpu).unwrap();
            assert_eq!(decoded, values[start..][..decoded.len()]);
        }
        let mut some: Vec<u32> =
            (1..values.len() as u32).filter(|_| rng.bool()).map(|index| index - 1).collect();
        let expected: Vec<u32> = some.iter().map(|&offset| values[1 + offset as usize]).collect();
        reader.look_up(1, &mut some).unwrap();
        assert_eq!(some, expected);
    }
}

#[test]
fn columns_hold_any_values_in_any_lanes() {
    for mut rng in seeded().take(100) {
        let (lanes, one_in) = (rng.choice([0, 1, 1, 2, 7]).unwrap(), rng.choice([1, 3, 50]).unwrap());
        let len = lanes.max(1) * rng.choice([1, 130, 1500]).unwrap();
        let value = |number| if number == 0 || rng.u32(..one_in) == 0 { rng.u32(..90) } else { ABSENT };
        let mut values: Vec<u32> = (0..len).map(value).collect();
        let mut writer = ColumnsWriter::default();
        writer.push_dense(1, &[5; 77], 1);
        match lanes {
            0 => writer.push_sparse(4, &Vec::from_iter((0..).zip(values.clone()).filter(|e| e.1 != ABSENT))),
            _ => writer.push_dense(4, &values, lanes),
        }
        let file = file_of(writer.finish());
        assert!(StoredColumn::open(&file, 2).unwrap().is_none());
        let mut column = StoredColumn::open(&file, 4).unwrap().unwrap();
        values.extend([ABSENT; 70]);
        for _ in 0..20 {
            let start = rng.usize(..values.len());
            let mut decoded = vec![0; rng.usize(..=values.len() - start)];
            assert_eq!(column.get(start as u32), Ok(values[start]));
            column.decode(start as u32, &mut decoded).unwrap();
            assert_eq!(decoded, values[start..][..decoded.len()]);
        }
    }
}

#[test]
fn a_steady_sequence_costs_only_its_headers() {
    let values: Vec<u32> = (0..12_800).map(|index| 5 + 8 * index).collect();
    assert_eq!(encode_ints(&values).len(), 100 * 12 + 16);
}

#[test]
fn ascending_stretches_are_searched_in_any_order() {
    for mut rng in seeded() {
        let values = ascending(&mut rng);
        let (within, last) = (2..2 + values.len() as u32, values[values.len() - 1]);
        let file = file_of(vec![(Tag::Owners, encode_ints(&[&[9, 7], &values[..], &[3]].concat()))]);
        let array = IntArray(file.section(Tag::Owners));
        let mut finger = Finger::new(array, within.clone());
        let mut stretch = Ascending::new(array, within.clone()).unwrap();
        for _ in 0..200 {
            let target = (rng.choice(&values).unwrap() + rng.u32(..4)).saturating_sub(2);
            let index = values.partition_point(|&value| value < target) as u32;
            assert_eq!(array.first_at_least(within.clone(), target), Ok(2 + index));
            assert_eq!(array.find(within.clone(), target), Ok(values.contains(&target).then_some(2 + index)));
            let end = target + rng.u32(..9);
            let found = 2 + index..2 + values.partition_point(|&value| value < end) as u32;
            assert_eq!(array.find_all(within.clone(), target..end), Ok(found));
            assert_eq!(finger.find(target), array.find(within.clone(), target));
            assert_eq!(stretch.first_at_least(target), Ok(index.min(values.len() as u32 - 1)));
            if (values[0]..last).contains(&target) {
                let index = values.partition_point(|&value| value <= target) - 1;
                assert_eq!(stretch.around(target), Ok((index as u32, values[index]..values[index + 1])));
            }
        }
    }
}

#[test]
fn lists_seek_alike_on_every_processor() {
    let mut rng = Rng::with_seed(1);
    let all: Vec<_> = seeded().map(|mut rng| ascending(&mut rng)).collect();
    let mut writer = ListsWriter::with_capacity(0);
    all.iter().for_each(|values| writer.push(values));
    let file = file_of(writer.finish(POSTINGS, FORMAT_VERSION));
    for cpu in [Cpu::PORTABLE, Cpu::detect()] {
        let mut lists = Lists::new(&file, POSTINGS, cpu);
        for (number, values) in (0..).zip(&all) {
            let mut members = Vec::new();
            lists.get(number).unwrap().for_each(|member| members.push(member));
            assert_eq!(members, *values);
            members.clear();
            Lists::only(&file, POSTINGS, number).unwrap().append_to(&mut members);
            assert_eq!(members, *values);
            let mut bits = BitSet::up_to(values[rng.usize(..values.len())].min(1 << 20));
            lists.get(number).unwrap().insert_into(&mut bits);
            members.clear();
            append_bits((0..).zip(bits.words.iter().copied()), &mut members);
            assert_eq!(
                members,
                values[..values.partition_point(|&value| value / 64 < bits.words.len() as u32)]
            );
            for stride in [1, 3, 100, 2000] {
                let mut list = lists.get(number).unwrap();
                assert_eq!((list.len(), list.seek(0)), (values.len() as u32, values[0]));
                let (mut index, mut target) = (0, 0);
                while let Some(near) = values.get(index) {
                    target = target.max((near + rng.u32(..3)).saturating_sub(1));
                    assert_eq!(list.seek(target), first_from(values, target), "list {number}");
                    index += rng.usize(..=stride);
                }
                assert_eq!((list.seek(END - 1), list.seek(END)), (END, END));
            }
        }
    }
}

#[test]
fn bitmaps_intersect_alike_on_every_processor() {
    for mut rng in seeded().take(60) {
        // Odd and even numbers, with a few of the others, have long stretches with nothing in common.
        let mut dense = |parity: u32| -> Vec<u32> {
            let range = rng.u32(..2000)..rng.u32(3000..9000);
            range.filter(|number| number % 2 == parity || rng.u32(..900) == 0).collect()
        };
        let (a, b) = (dense(0), dense(1));
        let common: Vec<u32> = a.iter().copied().filter(|member| b.binary_search(member).is_ok()).collect();
        let mut writer = ListsWriter::with_capacity(2);
        writer.push(&a);
        writer.push(&b);
        let file = file_of(writer.finish(POSTINGS, FORMAT_VERSION));
        let mut lists = Lists::new(&file, POSTINGS, Cpu::PORTABLE);
        let bitmaps = [0, 1].map(|number| lists.get(number).unwrap().as_bitmap().copied().unwrap());
        let mut all = Vec::new();
        append_bits(common_words(&bitmaps), &mut all);
        assert_eq!(all, common);
        let mut sifted = b.clone();
        bitmaps[0].sift(&mut sifted, true);
        assert_eq!(sifted, common);
        for cpu in [Cpu::PORTABLE, Cpu::detect()].repeat(50) {
            let target = rng.u32(..10_000);
            let (limit, next) = (target + rng.u32(1..3000), first_from(&common, target));
            assert_eq!(first_common(&bitmaps, target, END, cpu), next);
            assert!((next.min(limit)..=next).contains(&first_common(&bitmaps, target, limit, cpu)));
        }
    }
}

#[test]
fn marks_find_the_gap_of_any_number() {
    for mut rng in seeded().take(100) {
        let (widest, mut values) = (rng.choice([1, 3, 200]).unwrap(), vec![0]);
        (0..rng.usize(1..100)).for_each(|index| values.push(values[index] + rng.u32(1..=widest)));
        let mut bytes = Vec::new();
        let others = encode_marks(&[0, 70], &mut bytes);
        let entries = others..others + encode_marks(&values, &mut bytes);
        let file = file_of(vec![(Tag::Marks, bytes)]);
        let marks = Marks::new(file.section(Tag::Marks), entries);
        for (index, pair) in (0..).zip(values.windows(2)) {
            let within_a_word = (pair[0] / 64 == pair[1] / 64).then_some(pair[0]..pair[1]);
            for number in pair[0]..pair[1] {
                let gap = marks.around(number).unwrap();
                assert_eq!((gap.index, &gap.range), (index, &within_a_word));
            }
        }
        let mut read = Vec::new();
        append_bits((0..).zip(marks.words().unwrap()), &mut read);
        assert_eq!(read, values);
    }
}

#[test]
fn a_large_dictionary_finds_each_text_and_each_gap() {
    // The long ones tie in their heads.
    let text =
        |number: u32| format!("{}{number:06}", ["a", "b long common start "][number as usize / 30_000]);
    let texts: Vec<String> = (0..60_000).step_by(2).map(text).collect();
    let mut writer = DictionaryWriter::new(FORMAT_VERSION);
    texts.iter().for_each(|text| writer.push(text.as_bytes(), None));
    let file = file_of(writer.finish(VALUES));
    let dictionary = Dictionary::new(&file, VALUES).unwrap();
    for number in 0..60_000 {
        let expected = if number % 2 == 0 { Found::At(number / 2) } else { Found::Before(number / 2 + 1) };
        assert_eq!(dictionary.locate(text(number).as_bytes()), Ok(expected));
    }
}

#[test]
fn dictionaries_place_any_text() {
    let text = |rng: &mut Rng| -> Vec<u8> {
        let part = |_| vec![rng.choice([0, b'a', b'b']).unwrap(); rng.choice([1, 1, 7, 70]).unwrap()];
        (0..5).flat_map(part).collect::<Vec<_>>().into_iter().take(rng.usize(..200)).collect()
    };
    let mut cut = 0;
    for mut rng in seeded().take(100) {
        let texts = Vec::from_iter((0..rng.usize(..200)).map(|_| text(&mut rng)).collect::<BTreeSet<_>>());
        let at = |index: usize| texts.get(index).map_or(&[][..], Vec::as_slice);
        let format = rng.u32(1..=FORMAT_VERSION);
        let mut writer = DictionaryWriter::new(format);
        for (index, text) in texts.iter().enumerate() {
            writer.push(
                text,
                cut_len(at(index.wrapping_sub(1)), text, at(index + 1), format)
                    .map(|len| (len, index as u32)),
            );
        }
        let file = file_in_format(writer.finish(VALUES), format);
        let dictionary = Dictionary::new(&file, VALUES).unwrap();

        for wanted in texts.iter().cloned().chain((0..100).map(|_| text(&mut rng))) {
            match dictionary.locate(&wanted).unwrap() {
                Found::At(rank) => {
                    assert_eq!(texts.binary_search(&wanted), Ok(rank as usize));
                    assert_eq!(dictionary.get(rank).unwrap().text, wanted);
                }
                Found::Before(rank) => assert_eq!(texts.binary_search(&wanted), Err(rank as usize)),
                Found::Cut(rank, held) => {
                    let (prefix, whole) = (dictionary.get(rank).unwrap().text, &texts[rank as usize]);
                    let digest = digest(whole);
                    assert_eq!(held, if format == 1 { Cut::Digest(&digest) } else { Cut::Stored(rank) });
                    assert!(wanted.starts_with(&prefix) && whole.starts_with(&prefix));
                    assert_eq!(texts.iter().filter(|text| text.starts_with(&prefix)).count(), 1);
                    cut += 1;
                }
            }
        }
    }
    assert!(cut > 100);
}

#[test]
fn a_filter_holds_all_that_went_in_and_tells_keys_from_values() {
    let labels = || (0..3000u32).map(u32::to_le_bytes);
    let mut writer = FilterWriter::new(3000, 1);
    labels().for_each(|label| writer.insert(LabelHash::of_value(&label)));
    let file = file_of(vec![(Tag::Filter, writer.finish())]);
    let filter = Filter(file.section(Tag::Filter));
    assert!(labels().all(|label| filter.may_hold(LabelHash::of_value(&label)).unwrap()));
    assert!(labels().filter(|label| filter.may_hold(LabelHash::of_key(label)).unwrap()).count() < 90);
}
