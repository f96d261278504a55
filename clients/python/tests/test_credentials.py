import subprocess

import grpc
import pytest

from jxbw import Client


def refusal(address, **credentials):
    with Client(address, timeout=60, **credentials) as client, pytest.raises(grpc.RpcError) as error:
        client.index("refused").ingest([1])
    return error.value.code()


def test_mutual_tls_and_tokens(serve, tmp_path):
    cert, key, admin, read = (tmp_path / name for name in ("cert", "key", "admin", "read"))
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj /CN=test"
    extensions = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    subprocess.run(["openssl", *f"{request} {extensions}".split(), "-keyout", key, "-out", cert], check=True)
    admin.write_text("to-write\n")
    read.write_text("to-read\n")
    flags = ["--tls-cert", cert, "--tls-key", key, "--tls-client-ca", cert]
    tls = {"tls_ca": cert, "tls_cert": cert, "tls_key": key}

    with serve(*flags, "--admin-token-file", admin, "--read-token-file", read) as address:
        with Client(f"https://{address}", token=admin.read_text(), **tls) as client:
            client.index("secret").ingest([1, 2])
        with Client(address, token="to-read", **tls) as client:
            assert list(client.index("secret").ids(2)) == [2]
        assert refusal(address, token="to-read", **tls) == grpc.StatusCode.PERMISSION_DENIED
        assert refusal(address, **tls) == grpc.StatusCode.UNAUTHENTICATED
        assert refusal(address, token="to-write", tls_ca=cert) == grpc.StatusCode.UNAVAILABLE
        with pytest.raises(ValueError, match="plain"):
            Client(f"http://{address}", **tls)
