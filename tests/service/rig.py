"""A real Mosquitto with the files of ops/, and quicklook as an operator starts it."""

import getpass
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np

from quicklook.formats.models.reading import read_model
from quicklook.pipeline.products.outputs import latest_report
from quicklook.service.state import ServiceState

OPS = Path(__file__).parents[2] / "ops"
MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
QUICKLOOK = (sys.executable, "-m", "quicklook")
PASSWORD = "correct-horse-battery"
PATIENCE_S = 180


def wait_for(condition, what):
    """The first true value of `condition`."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.02)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def environment(password=PASSWORD):
    return os.environ | {"QUICKLOOK_MQTT_PASSWORD": password}


def worst_departure(out_dir, clean_dir):
    """The largest difference of a coefficient between two runs, in formal errors."""
    model, clean = (read_model(folder / "latest.gfc") for folder in (out_dir, clean_dir))
    difference = np.abs([model.c - clean.c, model.s - clean.s])
    sigma = np.array([clean.sigma_c, clean.sigma_s])
    solved = sigma > 0
    assert solved.sum() > 100
    return np.max(difference[solved] / sigma[solved])


class Mosquitto:
    """The broker on a free port of loopback; with `tls`, it also asks for client certificates."""

    def __init__(self, folder, *, tls=False, queue=None, settings=""):
        self.folder, self.port, self.tls = folder, free_port(), tls
        self.url = f"{'mqtts' if tls else 'mqtt'}://127.0.0.1:{self.port}"
        self.certificates = folder / "certs"
        (folder / "conf.d").mkdir(parents=True)
        shutil.copy(OPS / "mosquitto/acl", folder)
        users = ("station", "quicklook", "operator")
        (folder / "passwords").write_text("".join(f"{user}:{PASSWORD}\n" for user in users))
        subprocess.run(["mosquitto_passwd", "-U", folder / "passwords"], check=True)
        # Started by root, it would turn into a user who cannot read the folder.
        main = f"user {getpass.getuser()}\n" + self._adapted("mosquitto.conf")
        if queue is not None:
            main = re.sub(r"max_queued_messages \d+", f"max_queued_messages {queue}", main)
        if "max_packet_size" in settings:
            main = re.sub(r"max_packet_size \d+", "", main)
        (folder / "mosquitto.conf").write_text(f"{settings}\n{main}")
        listener = f"listener {self.port} 127.0.0.1\n"
        if tls:
            self._make_certificates()
            listener = self._adapted("tls.conf").replace("certificate false", "certificate true")
            listener = listener.replace("listener 1883 ", "#").replace(" 8883 ", f" {self.port} ")
        (folder / "conf.d/listener.conf").write_text(listener)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        with (self.folder / "log").open("ab") as log:
            command = [MOSQUITTO, "-c", self.folder / "mosquitto.conf"]
            self._process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_for(self._listens, "mosquitto")

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def allow(self, old="", new=""):
        """Put the shipped ACL in force, with one change, and keep all connections."""
        (self.folder / "acl").write_text((OPS / "mosquitto/acl").read_text().replace(old, new))
        reloads = (self.folder / "log").read_text().count("Reloading")
        self._process.send_signal(signal.SIGHUP)
        wait_for(lambda: (self.folder / "log").read_text().count("Reloading") > reloads, "a reload")

    def client(self, tool, user, *arguments):
        """The command line of mosquitto_pub or mosquitto_sub."""
        login = ["-h", "127.0.0.1", "-p", str(self.port), "-u", user, "-P", PASSWORD, "-q", "1"]
        if self.tls:
            for flag, name in (("--cafile", "ca.pem"), ("--cert", "client.pem")):
                login += [flag, self.certificates / name]
            login += ["--key", self.certificates / "client.key"]
        return [tool, *login, *arguments]

    def publish(self, lines):
        """Send each line with mosquitto_pub, to the topic of its kind."""
        for kind in ("sgg", "sst"):
            if own := [line for line in lines if (b'"sst"' in line[:60]) == (kind == "sst")]:
                command = self.client("mosquitto_pub", "station", "-t", f"goce/l1b/{kind}", "-l")
                subprocess.run(command, input=b"\n".join(own), check=True, timeout=PATIENCE_S)

    def stream(self, lines, meanwhile):
        """Publish while something else happens."""
        with ThreadPoolExecutor(1) as pool:
            publishing = pool.submit(self.publish, lines)
            meanwhile()
            publishing.result()

    def retained(self, name):
        """What mosquitto_sub gets first on a topic of the service."""
        topic = f"goce/quicklook/{name}"
        command = self.client("mosquitto_sub", "operator", "-t", topic, "-C", "1")
        return json.loads(subprocess.check_output(command, timeout=PATIENCE_S))

    def _listens(self):
        assert self._process.poll() is None, (self.folder / "log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def _adapted(self, name):
        text = (OPS / "mosquitto" / name).read_text()
        for place in ("/etc/mosquitto", "/var/lib/mosquitto"):
            text = text.replace(place, str(self.folder))
        return text

    def _make_certificates(self):
        self.certificates.mkdir()
        request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
        signed = "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1"
        authority = "-addext keyUsage=keyCertSign"
        for name, extra in (("ca", authority), ("broker", signed), ("client", signed)):
            command = f"{request} -subj /CN={name} -keyout {name}.key -out {name}.pem {extra}"
            subprocess.run(command.split(), cwd=self.certificates, check=True, capture_output=True)


class Serve:
    """`quicklook serve` on one folder, to be started and ended any number of times."""

    def __init__(self, folder, broker_url, settings):
        self.out, self.log_file = folder / "out", folder / "serve.log"
        self.config = folder / "serve.toml"
        self.config.write_text(settings)
        self.command = [*QUICKLOOK, "serve", "--out", self.out, "--config", self.config]
        self.command += ["--broker", broker_url, "--username", "quicklook", "--http", "127.0.0.1:0"]
        self.process = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process is not None:
            self.kill()

    def launch(self):
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(self.command, stderr=log, env=environment())

    def start(self):
        self.launch()
        self.wait_for(lambda: (state := self.state()) and state.connected, "the connection")

    def stop(self):
        self.process.terminate()
        assert self.process.wait(PATIENCE_S) == 0, self.log_file.read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def wait_for(self, condition, what):
        def checked():
            assert self.process.poll() is None, self.log_file.read_text()
            return condition()

        return wait_for(checked, what)

    def state(self):
        """What this process, and no earlier one, has said of itself."""
        state = ServiceState.load(self.out)
        return state if state is not None and state.pid == self.process.pid else None

    def log(self):
        return [json.loads(line) for line in self.log_file.read_text().split("\n")[:-1]]

    def report(self):
        return latest_report(self.out)

    def get(self, route):
        """The status and the text of an answer from the web server."""
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(self.state().http + route, timeout=PATIENCE_S) as answer:
                return answer.status, answer.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def metric(self, name):
        """The value of a series on /metrics; 0 if it is absent."""
        for line in self.get("metrics")[1].splitlines():
            if line.startswith(f"quicklook_{name} "):
                return float(line.split()[-1])
        return 0.0


class Follower:
    """A command that keeps running while its lines are read."""

    def __init__(self, command, file):
        self._file = file
        with file.open("wb") as output:
            self.process = subprocess.Popen(command, stdout=output, env=environment())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(20)
        self.process.kill()  # mosquitto_sub now and then hangs on SIGTERM
        self.process.wait()

    def lines(self):
        return self._file.read_text().split("\n")[:-1]
