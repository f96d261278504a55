//! PostgreSQL's `@>`, as a prepared statement over the binary protocol.

use std::error::Error;

use anyhow::{Result, ensure};
use postgres::types::{Format, IsNull, ToSql, Type, to_sql_checked};
use postgres::{Client, NoTls, Statement};

use super::{Contender, Hits};
use crate::workload::Query;

pub struct Postgres {
    client: Client,
    search: Statement,
}

impl Postgres {
    pub fn connect(connection: &str) -> Result<Postgres> {
        let mut client = Client::connect(connection, NoTls)?;
        let search = client.prepare("SELECT id FROM records WHERE doc @> $1")?;
        Ok(Postgres { client, search })
    }
}

impl Contender for Postgres {
    fn ask(&mut self, query: &Query) -> Result<Hits> {
        ensure!(query.root, "@> matches at the root only");
        let rows = self.client.query(&self.search, &[&Jsonb(&query.pattern)])?;
        Ok(Hits::Unordered(rows.iter().map(|row| row.get::<_, i64>(0) as u64).collect()))
    }
}

/// JSON text as a `jsonb` parameter, which the server parses once. A cast from `text` in the
/// statement would run again for every row that is rechecked.
#[derive(Debug)]
struct Jsonb<'a>(&'a str);

impl ToSql for Jsonb<'_> {
    fn to_sql(&self, _: &Type, out: &mut bytes::BytesMut) -> Result<IsNull, Box<dyn Error + Sync + Send>> {
        out.extend_from_slice(self.0.as_bytes());
        Ok(IsNull::No)
    }

    fn accepts(kind: &Type) -> bool {
        *kind == Type::JSONB
    }

    fn encode_format(&self, _: &Type) -> Format {
        Format::Text
    }

    to_sql_checked!();
}
