//! Prints the path of the protoc that `protoc-bin-vendored` carries for this platform.

fn main() -> Result<(), protoc_bin_vendored::Error> {
    println!("{}", protoc_bin_vendored::protoc_bin_path()?.display());
    Ok(())
}
