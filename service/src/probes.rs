//! The plain HTTP port: `/metrics`, `/livez` and `/readyz`. It shows no records and no names.

use axum::Router;
use axum::routing::get;
use http::StatusCode;
use http::header::CONTENT_TYPE;
use tokio::net::TcpListener;

use crate::health::Readiness;
use crate::metrics::Metrics;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(crate) async fn serve(listener: TcpListener, metrics: Metrics, readiness: Readiness) {
    let gauge = metrics.gauge("ready", "1 while the server is ready for calls");
    let scraped = readiness.clone();
    let scrape = move || async move {
        gauge.set(scraped.get().into());
        ([(CONTENT_TYPE, OPEN_METRICS)], metrics.render())
    };
    let ready = move || async move {
        if readiness.get() {
            (StatusCode::OK, "ready\n")
        } else {
            (StatusCode::SERVICE_UNAVAILABLE, "not ready\n")
        }
    };
    let routes = Router::new()
        .route("/metrics", get(scrape))
        .route("/livez", get(|| async { "live\n" }))
        .route("/readyz", get(ready));
    if let Err(error) = axum::serve(listener, routes).await {
        tracing::error!(%error, "the metrics port failed");
    }
}
