"""A real NATS JetStream cluster on loopback, and a consumer with a persistent MQTT session."""

import json
import os
import shutil
import subprocess
import threading
from contextlib import ExitStack, contextmanager
from urllib.request import ProxyHandler, build_opener

import paho.mqtt.client as paho

from tests.support.broker import free_port

CONFIG = """
server_name: {name}
listen: "127.0.0.1:-1"
http: "127.0.0.1:{monitor}"
jetstream {{store_dir: "{store}"}}
cluster {{name: centre, listen: "127.0.0.1:{route}", routes: {routes}}}
mqtt {{listen: "127.0.0.1:{port}", stream_replicas: 3, ack_wait: "5s"}}
"""


class Node:
    def __init__(self, name):
        self.name = name
        self.port, self.route, self.monitor = free_port(), free_port(), free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def start(self, folder, nodes):
        program = shutil.which("nats-server", path=f"{os.environ['PATH']}:/usr/sbin")
        assert program, "nats-server is not installed: run `make test-cluster`"
        routes = json.dumps([f"nats://127.0.0.1:{node.route}" for node in nodes])
        path = folder / f"{self.name}.conf"
        path.write_text(CONFIG.format(store=folder / self.name, routes=routes, **vars(self)))
        with path.with_suffix(".log").open("w") as log:
            self._process = subprocess.Popen([program, "-c", path], stdout=log, stderr=log)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def report(self, page):
        """A page of the node's own monitoring; empty while it does not answer."""
        try:
            url = f"http://127.0.0.1:{self.monitor}/{page}"
            with build_opener(ProxyHandler({})).open(url, timeout=5) as answer:
                return json.load(answer)
        except OSError:
            return {}

    @property
    def clients(self):
        return {client.get("mqtt_client") for client in self.report("connz")["connections"]}

    @property
    def message_leader(self):
        """The name of the node that leads the stream of QoS 1 messages."""
        for account in self.report("jsz?accounts=true&streams=true").get("account_details", []):
            for stream in account.get("stream_detail", []):
                if stream["name"] == "$MQTT_msgs":
                    return stream["cluster"].get("leader")
        return None


@contextmanager
def cluster(folder):
    nodes = [Node(f"node{number}") for number in (1, 2, 3)]
    with ExitStack() as stack:
        for node in nodes:
            node.start(folder, nodes)
            stack.callback(node.kill)
        yield nodes


@contextmanager
def consumer(node, on_message):
    """Yields an event that is set once it has subscribed."""
    subscribed = threading.Event()
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, "historian", clean_session=False)
    client.on_connect = lambda *_: client.subscribe([("edge/+/DDATA/#", 1), ("edge/+/DHIST/#", 1)])
    client.on_subscribe = lambda _client, _data, _id, codes, _: (
        client.reconnect() if any(code.is_failure for code in codes) else subscribed.set()
    )
    client.on_message = lambda _client, _data, message: on_message(json.loads(message.payload))
    client.reconnect_delay_set(1, 1)
    client.connect_async("127.0.0.1", node.port)
    client.loop_start()
    try:
        yield subscribed
    finally:
        client.disconnect()
        client.loop_stop()


def answers_a_command(node, gateway):
    """Tries for 90 s. A rejection counts: it shows that the command arrived."""
    answered = threading.Event()
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, "operator")
    client.on_connect = lambda *_: client.subscribe(f"edge/plant/DACK/{gateway}/meter")
    client.on_message = lambda *_: answered.set()
    client.connect("127.0.0.1", node.port)
    client.loop_start()
    try:
        for _ in range(90):
            client.publish(f"edge/plant/DCMD/{gateway}/meter", '{"values": {"reads": 0}}', qos=1)
            if answered.wait(1):
                return True
        return False
    finally:
        client.disconnect()
        client.loop_stop()
