"""Why a broker cannot be reached, in an installer's words."""

import socket
import ssl

_UNTRUSTED = "its certificate is not signed by a trusted authority; set 'tls.ca'"
_WRONG_NAME = "its certificate is for another host name; use that name in 'url'"
# By OpenSSL's X509_V_ERR number.
_CERTIFICATE_FAULTS = {
    9: "its certificate is not valid yet; check this machine's clock",
    10: "its certificate has expired, or this machine's clock is wrong",
    18: _UNTRUSTED,
    19: _UNTRUSTED,
    20: _UNTRUSTED,
    62: _WRONG_NAME,
    64: _WRONG_NAME,
}
_LOGIN = "check 'username' and 'password'"
# By MQTT 5 reason code; paho gives 3.1.1's codes the same numbers.
_REMEDIES = {
    0x84: "change 'mqtt_version'",
    0x85: "change 'client_id'",
    0x86: _LOGIN,
    0x87: _LOGIN,
    0x8E: "another client has the same 'client_id'",
}


def describe_error(error: Exception) -> str:
    match error:
        case ssl.SSLCertVerificationError():
            fallback = f"its certificate was refused: {error.verify_message}"
            return _CERTIFICATE_FAULTS.get(error.verify_code, fallback)
        case ssl.SSLError():
            reason = (error.reason or "closed").lower().replace("_", " ")
            return f"the TLS handshake failed ({reason}); check the port and 'tls'"
        case socket.gaierror():
            return "the host name cannot be resolved"
        case ConnectionRefusedError():
            return "nothing listens on that port; is the broker running?"
        case ConnectionResetError():
            return "the other side hung up; check that the URL's scheme suits the port"
        case TimeoutError():
            return "it does not answer"
        case OSError() if error.strerror:
            return error.strerror
    return str(error)


def describe_reason(action: str, code: int, name: str) -> str:
    remedy = _REMEDIES.get(code)
    return f"the broker {action} ({name.lower()})" + (f"; {remedy}" if remedy else "")
