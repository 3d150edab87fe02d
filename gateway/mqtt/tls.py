"""TLS towards a broker."""

import ssl

from gateway.config.outputs import BrokerTls


def tls_context(tls: BrokerTls) -> ssl.SSLContext:
    """Reads the files afresh, so that a renewed certificate needs no restart."""
    try:
        context = ssl.create_default_context(cafile=tls.ca)
    except OSError as error:
        raise OSError(f"cannot load 'tls.ca' from {tls.ca}: {_reason(error)}") from None
    if not tls.verify:
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    if tls.cert:
        try:
            # With no password given, OpenSSL would wait for one on the terminal.
            context.load_cert_chain(tls.cert, tls.key, password="")
        except OSError as error:
            raise OSError(f"cannot load 'tls.cert' and 'tls.key': {_reason(error)}") from None
    if tls.alpn:
        context.set_alpn_protocols([tls.alpn])
    return context


def _reason(error: OSError) -> str:
    if not isinstance(error, ssl.SSLError):
        return str(error.strerror)
    if error.reason == "KEY_VALUES_MISMATCH":
        return "the key belongs to another certificate"
    return "the content is not unencrypted PEM"
