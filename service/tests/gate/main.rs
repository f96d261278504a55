//! A real server on a loopback port, called through real connections.

mod access;
mod harness;
mod life;
mod lines;
mod load;
mod tls;
