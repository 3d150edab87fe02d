import pytest

from gateway.config.site import TlsFiles

PEM = r"-----BEGIN CERTIFICATE-----\nhunter2\n-----END CERTIFICATE-----"


@pytest.fixture(params=["bus", "output"])
def config(request, folder):
    def text(keys):
        if request.param == "bus":
            return folder.one(url="tls://localhost", bus=f"tls: {{{keys}}}")
        return folder.one(output=f"tls: {{{keys}}}").replace("mqtt://", "mqtts://")

    return text


def test_a_key_needs_its_certificate(folder, config):
    [problem] = folder.problems(config("key: plain.csv"))
    assert "Set 'cert' too" in problem


def test_pem_text_stands_for_a_file(folder, config):
    site = folder.load(config(f"ca: '{PEM}'"))
    [path] = filter(None, (site.buses[0].tls.ca, site.outputs["o"].tls.ca))
    assert path.read_text().splitlines() == PEM.split(r"\n")
    assert "hunter2" not in repr(site)


def test_files_start_at_the_configuration(folder):
    site = folder.load(folder.one(url="tls://localhost", bus="tls: {ca: plain.csv, verify: no}"))
    assert site.buses[0].tls == TlsFiles(ca=folder.path / "plain.csv", verify=False)
    assert "anyone on the network" in site.warnings[0]


def test_certificates_need_a_secure_bus(folder):
    [problem] = folder.problems(folder.one(bus="tls: {ca: plain.csv}"))
    assert "Start it with tls://" in problem
