//! What orders are made of: customers, products, depots and notes, each rendered once as JSON text.

use fastrand::Rng;

const SYLLABLES: &str = "an ber cor da el fen gar hol is jun kel lo mar nor os pel ri sa tor ul ven wick";
const COUNTRIES: &str = "US DE GB FR JP CA NL ES IT BR SE PL AU IN MX CH";
const TIERS: &str = "standard plus business partner";
const DEPARTMENTS: &str = "kitchen garden office outdoor lighting bathroom workshop toys audio pets";
const MATERIALS: &str = "steel oak cotton ceramic glass bamboo copper wool leather granite linen rubber";
const QUALITIES: &str = "compact classic folding heavy-duty portable adjustable insulated stackable cordless";
const GOODS: &str =
    "lamp kettle shelf basket blanket planter stool speaker bottle tray mirror clock rack bowl hook mat";
const TAGS: &str = "bestseller new eco gift sale fragile bulky imported handmade clearance";
const NOTES: [&str; 3] = [
    "Please leave the parcel|Hand the package over|Put the delivery|Drop everything off|Bitte abstellen",
    "at the front desk|with a neighbour|behind the side gate|in the locker by the café|at \\\"Goods In\\\"",
    "if nobody answers.|before noon.|and ring twice.|on a weekday.|and send a message.|after six.",
];

/// Texts of which the first are drawn far more often than the last.
pub struct Pool(Vec<String>);

impl Pool {
    pub fn of_words(words: &str) -> Pool {
        Pool(words.split(' ').map(String::from).collect())
    }

    fn new(size: usize, make: impl FnMut(usize) -> String) -> Pool {
        Pool((0..size).map(make).collect())
    }

    pub fn draw(&self, rng: &mut Rng) -> &str {
        &self.0[skewed(rng, self.0.len())]
    }
}

/// A number below `bound`, by a power law: half of the draws fall in the first eighth.
pub fn skewed(rng: &mut Rng, bound: usize) -> usize {
    let uniform = rng.f64();
    (uniform * uniform * uniform * bound as f64) as usize
}

pub struct Catalog {
    /// Whole objects.
    pub customers: Pool,
    /// Objects that lack their closing brace.
    pub products: Pool,
    /// The insides of strings.
    pub depots: Pool,
    pub notes: Pool,
}

impl Catalog {
    pub fn new(rng: &mut Rng) -> Catalog {
        let syllables: Vec<&str> = SYLLABLES.split(' ').collect();
        let mut names = |size, length| Pool::new(size, |_| name(rng, &syllables, length));
        let (given, family, towns, brands) = (names(200, 2), names(1000, 3), names(300, 3), names(60, 2));
        let [countries, tiers, departments, materials, qualities, goods, tags] =
            [COUNTRIES, TIERS, DEPARTMENTS, MATERIALS, QUALITIES, GOODS, TAGS].map(Pool::of_words);

        let cities = Pool::new(towns.0.len(), |town| {
            format!(r#"{{"city":"{}","country":"{}"}}"#, towns.0[town], countries.draw(rng))
        });
        let customers = Pool::new(50_000, |id| {
            let [given, family, tier, city] = [&given, &family, &tiers, &cities].map(|pool| pool.draw(rng));
            format!(r#"{{"id":{id},"name":"{given} {family}","tier":"{tier}","address":{city}}}"#)
        });
        let products = Pool::new(4_000, |sku| {
            let [quality, material, good, brand, department] =
                [&qualities, &materials, &goods, &brands, &departments].map(|pool| pool.draw(rng));
            let tags = &tags.0[rng.usize(..tags.0.len() - 1)..][..rng.usize(..3)];
            let price = 2 + skewed(rng, 300);
            format!(
                concat!(
                    r#"{{"sku":"SKU-{:04}","title":"{} {} {}","brand":"{}","department":"{}","#,
                    r#""tags":{},"price":{{"currency":"EUR","amount":{}.99}}"#
                ),
                sku,
                quality,
                material,
                good,
                brand,
                department,
                serde_json::json!(tags),
                price
            )
        });
        let depots = Pool::new(24, |town| format!("{} sorting centre", towns.0[town]));
        let notes = Pool::new(150, |_| NOTES.map(|phrases| phrase(rng, phrases)).join(" "));
        Catalog { customers, products, depots, notes }
    }
}

fn name(rng: &mut Rng, syllables: &[&str], length: usize) -> String {
    let mut name: String = (0..length).map(|_| syllables[rng.usize(..syllables.len())]).collect();
    name[..1].make_ascii_uppercase();
    name
}

fn phrase<'a>(rng: &mut Rng, phrases: &'a str) -> &'a str {
    let phrases: Vec<&str> = phrases.split('|').collect();
    phrases[rng.usize(..phrases.len())]
}
