//! Internal to jxbw: what every gRPC server and client here shares.
