//! Writes one order, about a kilobyte, mostly by copying from the catalog.

use fastrand::Rng;

use super::catalog::{Catalog, Pool, skewed};
use super::plants::{self, AUDITED, DECOY, INSURED, RECALLED, RETURNED, REVERSED, VOUCHER};

const STAGES: [&str; 5] = ["label_created", "picked_up", "in_transit", "out_for_delivery", "delivered"];
const FIRST_SECOND: u64 = 1_700_000_000;
const ORDERS_A_SECOND: u64 = 40;

/// Appends each piece to a string.
macro_rules! put {
    ($out:expr, $($piece:expr),+) => {{ $($out.push_str($piece);)+ }};
}

pub struct Orders {
    rng: Rng,
    digits: itoa::Buffer,
    catalog: Catalog,
    channels: Pool,
    colours: Pool,
    methods: Pool,
    carriers: Pool,
}

impl Orders {
    pub fn new(seed: u64) -> Orders {
        let mut rng = Rng::with_seed(seed);
        Orders {
            catalog: Catalog::new(&mut rng),
            rng,
            digits: itoa::Buffer::new(),
            channels: Pool::of_words("web mobile_app marketplace store telephone"),
            colours: Pool::of_words("black white grey blue green red natural yellow"),
            methods: Pool::of_words("credit_card wallet invoice bank_transfer cash_on_delivery"),
            carriers: Pool::of_words("national_post express_courier freight bicycle_courier"),
        }
    }

    /// Appends record number `n`, from 1, as a line.
    pub fn write(&mut self, n: u64, out: &mut String) {
        put!(out, r#"{"order":"#, self.digits.format(n));
        put!(out, r#","placed_at":"#, self.digits.format(FIRST_SECOND + n / ORDERS_A_SECOND));
        put!(out, r#","channel":""#, self.channels.draw(&mut self.rng));
        put!(out, r#"","customer":"#, self.catalog.customers.draw(&mut self.rng));
        self.items(n, out);
        self.payment(n, out);
        self.shipment(n, out);
        match self.rng.u8(..4) {
            0 => put!(out, r#","note":""#, self.catalog.notes.draw(&mut self.rng), "\""),
            _ => put!(out, r#","note":null"#),
        }
        if AUDITED.holds(n) {
            put!(out, r#","audit":{"reason":"spot_check","passed":true}"#);
        }
        out.push_str("}\n");
    }

    fn items(&mut self, n: u64, out: &mut String) {
        put!(out, r#","items":["#);
        for _ in 0..=skewed(&mut self.rng, 7) {
            put!(out, self.catalog.products.draw(&mut self.rng));
            if self.rng.u8(..3) == 0 {
                put!(out, r#","options":{"colour":""#, self.colours.draw(&mut self.rng), r#""}"#);
            }
            put!(out, r#","quantity":"#, self.digits.format(1 + skewed(&mut self.rng, 4)), "},");
        }
        if RECALLED.holds(n) {
            put!(out, r#"{"sku":"SKU-RECALL","quantity":2},"#);
        }
        if DECOY.holds(n) {
            put!(out, r#"{"sku":"SKU-RECALL","quantity":1},{"sku":"SKU-SPARE","quantity":2},"#);
        }
        close_array(out);
    }

    fn payment(&mut self, n: u64, out: &mut String) {
        let method = if VOUCHER.holds(n) { "voucher" } else { self.methods.draw(&mut self.rng) };
        let state = if self.rng.u8(..32) == 0 { "refunded" } else { "captured" };
        put!(out, r#","payment":{"method":""#, method, r#"","state":""#, state);
        put!(out, r#"","billing_address_matches":"#, boolean(self.rng.u8(..16) > 0), "}");
    }

    fn shipment(&mut self, n: u64, out: &mut String) {
        put!(out, r#","shipment":{"pallet":"P-"#, self.digits.format(plants::pallet(n)));
        put!(out, r#"","insured":"#, boolean(INSURED.holds(n)));
        put!(out, r#","carrier":""#, self.carriers.draw(&mut self.rng), r#"","events":["#);
        let depot = self.catalog.depots.draw(&mut self.rng);
        let mut day = 0;
        for stage in &STAGES[..STAGES.len() - skewed(&mut self.rng, STAGES.len())] {
            put!(out, r#"{"stage":""#, stage, r#"","depot":""#, depot);
            put!(out, r#"","day":"#, self.digits.format(day), "},");
            day += skewed(&mut self.rng, 2);
        }
        if RETURNED.holds(n) {
            put!(out, r#"{"stage":"refused"},{"stage":"in_transit"},{"stage":"returned"},"#);
        }
        if REVERSED.holds(n) {
            put!(out, r#"{"stage":"returned"},{"stage":"refused"},"#);
        }
        close_array(out);
        out.push('}');
    }
}

/// Ends an array whose last element has a comma after it.
fn close_array(out: &mut String) {
    out.pop();
    out.push(']');
}

fn boolean(value: bool) -> &'static str {
    if value { "true" } else { "false" }
}
