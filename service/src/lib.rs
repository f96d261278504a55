//! Internal to jxbw: what every gRPC server and client here shares.
//!
//! A [`Server`] puts one gate before its routes, which names, authorizes, admits and measures each
//! call. A [`Dialer`] makes the connections that get through such a gate.

mod accept;
mod admission;
mod auth;
mod body;
mod call;
mod client;
mod error;
mod gate;
mod health;
mod idle;
mod line;
mod method;
mod metrics;
mod outcome;
mod probes;
mod server;
mod transport;
mod web;

pub use prometheus_client::metrics::counter::Counter;
pub use prometheus_client::metrics::gauge::Gauge;
pub use tokio_util::sync::CancellationToken;

pub use crate::auth::Token;
pub use crate::call::Call;
pub use crate::client::{ClientConfig, Connection, Dialer};
pub use crate::error::{Error, describe};
pub use crate::health::Readiness;
pub use crate::line::{Lines, answer_line};
pub use crate::metrics::Metrics;
pub use crate::server::{Server, ServerConfig};
pub use crate::web::{ErrorBody, HttpConfig, HttpError, HttpRoute, status_trailers};
