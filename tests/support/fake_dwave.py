"""D-Wave's solver API on loopback, for the real client to talk to. It anneals what it gets, and keeps accounts."""

import base64
import json
import secrets
import threading
import time
import zlib
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import dimod
import numpy as np
from dwave.graphs import pegasus_graph, zephyr_graph
from neal import SimulatedAnnealingSampler

PROGRAMMING_US, READ_US = 10_000, 100
TIMING = {
    "version": "1.0.0",
    "typical_programming_time": PROGRAMMING_US,
    "default_annealing_time": 20,
    "qpu_delay_time_per_sample": 20,
    "readout_time_model": "pwl_linear",
    "readout_time_model_parameters": [0, 10_000, READ_US - 40, READ_US - 40],
    "decorrelation_max_nominal_anneal_time": 2000,
    "decorrelation_time_range": [500, 10_000],
    "default_programming_thermalization": 0,
    "default_readout_thermalization": 0,
    **{
        f"reverse_annealing_{way}_reinit_{what}_time_delta": 0
        for way in ("with", "without")
        for what in ("prog", "delay")
    },
}


def qpu(name="small", topology="pegasus", size=4, status="ONLINE", **properties):
    graph = {"pegasus": pegasus_graph, "zephyr": zephyr_graph}[topology](size)
    defaults = {
        "category": "qpu",
        "supported_problem_types": ["ising", "qubo"],
        "topology": {"type": topology, "shape": [size]},
        "num_qubits": max(graph) + 1,
        "qubits": sorted(graph),
        "couplers": sorted(sorted(edge) for edge in graph.edges),
        "parameters": {"num_reads": ""},
        "h_range": [-2.0, 2.0],
        "j_range": [-0.8, 0.9],
        "num_reads_range": [1, 10_000],
        "problem_run_duration_range": [0, 1_000_000],
        "problem_timing_data": TIMING,
    }
    identity = {"name": name, "version": {"graph_id": "01"}}
    return {
        "identity": identity,
        "status": status,
        "description": "",
        "avg_load": 0,
        "properties": defaults | properties,
    }


class FakeDWave:
    def __init__(self):
        self.token = f"DEV-{secrets.token_hex(20)}"
        self.solvers = [qpu()]
        self.queue_s = 0.0
        self.quota_s = np.inf
        self.slowness = 1.0
        """Billed time over the time that the published model gives."""
        self.http_errors = []
        """For the next submissions, which are run and billed all the same."""
        self.job_error = None
        self.stalled = self.hangs_up = False
        self.requests = self.submissions = self.most_at_once = 0
        self.billed_s = 0.0
        self.jobs = []
        self.ended = threading.Event()
        self.lock = threading.Lock()

    def answer(self, method, url, token, body):
        self.requests += 1
        # Its errors quote the token, as a careless proxy might.
        if token != self.token:
            return 401, {"error_code": 401, "error_msg": f"Invalid token {token}"}
        if url.path == "/solvers/remote/":
            return 200, self.solvers
        if url.path.startswith("/solvers/remote/"):
            return 200, self.solver_named(url.path.split("/")[3])
        if method == "POST":
            self.submissions += 1
            statuses = [self.accept(problem) for problem in body]
            if self.http_errors:
                code = self.http_errors.pop(0)
                return code, {"error_code": code, "error_msg": f"Trouble for {token}"}
            return 200, statuses
        jobs = [self.jobs[int(id_)] for id_ in body or parse_qs(url.query)["id"][0].split(",")]
        for job in jobs if method == "DELETE" else ():
            job["status"] = "CANCELLED"
        return 200, [self.status_of(job) for job in jobs]

    def solver_named(self, name):
        return next(solver for solver in self.solvers if solver["identity"]["name"] == name)

    def accept(self, problem):
        name, reads = problem["solver"]["name"], problem["params"]["num_reads"]
        properties = self.solver_named(name)["properties"]
        bqm, access_us = decode(problem["data"], properties), self.slowness * (PROGRAMMING_US + READ_US * reads)
        asked = {
            "h_range": list(bqm.linear.values()),
            "j_range": list(bqm.quadratic.values()),
            "num_reads_range": [reads],
            "problem_run_duration_range": [access_us],
        }
        for limit, values in asked.items():
            if not all(properties[limit][0] <= value <= properties[limit][1] for value in values):
                return {"error_code": 400, "error_msg": f"Outside {limit}"}
        if self.billed_s + access_us / 1e6 > self.quota_s:
            return {"error_code": 403, "error_msg": "Problem not accepted: insufficient remaining solver access time"}
        if self.job_error:
            return {"id": "failed", "status": "FAILED", "error_message": f"{self.job_error} ({self.token})"}
        self.billed_s += access_us / 1e6
        job = {"id": str(len(self.jobs)), "status": "PENDING", "solver": name, "reads": reads}
        job |= {"ready_at": time.monotonic() + self.queue_s, "answer": solve(bqm, reads, properties, access_us)}
        self.jobs.append(job)
        self.most_at_once = max(self.most_at_once, sum(each["status"] == "PENDING" for each in self.jobs))
        return self.status_of(job)

    def status_of(self, job):
        if job["status"] == "PENDING" and time.monotonic() >= job["ready_at"]:
            job["status"] = "COMPLETED"
        answer = {"answer": job["answer"]} if job["status"] == "COMPLETED" else {}
        return {"id": job["id"], "status": job["status"], "type": "ising", **answer}


def decode(data, properties):
    fields, couplings = (np.frombuffer(base64.b64decode(data[part]), "<f8") for part in ("lin", "quad"))
    linear = {qubit: field for qubit, field in zip(properties["qubits"], fields, strict=True) if not np.isnan(field)}
    couplers = [(a, b) for a, b in properties["couplers"] if a in linear and b in linear]
    return dimod.BQM.from_ising(linear, dict(zip(couplers, couplings, strict=True)))


def solve(bqm, reads, properties, access_us):
    annealer = SimulatedAnnealingSampler()
    sampled = annealer.sample(bqm, num_reads=reads, num_sweeps=100, beta_range=(0.3, 30), seed=1).aggregate()
    arrays = {
        "active_variables": np.array(sampled.variables, "<i4"),
        "energies": sampled.record.energy.astype("<f8"),
        "num_occurrences": sampled.record.num_occurrences.astype("<i4"),
        "solutions": np.packbits(sampled.record.sample > 0, axis=1),
    }
    encoded = {name: base64.b64encode(array.tobytes()).decode() for name, array in arrays.items()}
    timing = {"qpu_access_time": access_us}
    return {"format": "qp", "num_variables": properties["num_qubits"], "timing": timing, **encoded}


class Handler(BaseHTTPRequestHandler):
    def respond(self):
        fake, raw = self.server.fake, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        body = json.loads(zlib.decompress(raw) if self.headers["Content-Encoding"] else raw) if raw else None
        if fake.stalled:
            fake.ended.wait()
        if fake.hangs_up:
            return
        with fake.lock:
            code, answer = fake.answer(self.command, urlsplit(self.path), self.headers["X-Auth-Token"], body)
        content = json.dumps(answer).encode()
        with suppress(ConnectionError):
            self.send_response(code)
            self.send_header("Content-Type", self.headers["Accept"])
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_POST = do_DELETE = respond

    def log_message(self, *_):
        pass


@contextmanager
def serving(monkeypatch):
    """Points Ocean at a fake. With an endpoint given, the client asks no other host, not even for regions."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.fake = fake = FakeDWave()
        fake.endpoint = f"http://127.0.0.1:{server.server_port}/"
        monkeypatch.setenv("DWAVE_API_ENDPOINT", fake.endpoint)
        monkeypatch.setenv("DWAVE_API_TOKEN", fake.token)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield fake
        finally:
            fake.ended.set()
            server.shutdown()
