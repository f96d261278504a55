//! Internal to jxbw: the code generated from the .proto files.
