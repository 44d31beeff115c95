"""D-Wave's solver API on loopback, for the real client to talk to. It anneals what it gets, and keeps accounts."""

import base64
import json
import math
import secrets
import threading
import time
import zlib
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import dimod
import numpy as np
from dwave.graphs import pegasus_graph, zephyr_graph
from neal import SimulatedAnnealingSampler
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

PROGRAMMING_US, READ_US = 15_000, 200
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
DISTINCT_READS, SWEEPS = 25, 100
"""Further reads repeat these, which keeps an answer cheap."""
HANG_UP = "hang up"
"""In place of an HTTP error's code: the connection closes with no reply."""


@cache
def working_graph(topology, size, dead_qubits, dead_couplers, graph_id):
    """The flawless chip's number of qubits, and the qubits and couplers that work."""
    graph = {"pegasus": pegasus_graph, "zephyr": zephyr_graph}[topology](size)
    nominal, random = max(graph) + 1, np.random.default_rng(list(graph_id.encode()))
    graph.remove_nodes_from(random.choice(sorted(graph), dead_qubits, replace=False).tolist())
    graph.remove_edges_from(random.choice(sorted(graph.edges), dead_couplers, replace=False).tolist())
    return nominal, sorted(graph), sorted(sorted(edge) for edge in graph.edges)


def qpu(
    name="small",
    topology="pegasus",
    size=4,
    status="ONLINE",
    graph_id="01",
    dead_qubits=2,
    dead_couplers=2,
    **properties,
):
    """Another `graph_id` has other dead qubits and couplers, as after a recalibration."""
    nominal, qubits, couplers = working_graph(topology, size, dead_qubits, dead_couplers, graph_id)
    defaults = {
        "category": "qpu",
        "supported_problem_types": ["ising", "qubo"],
        "topology": {"type": topology, "shape": [size]},
        "num_qubits": nominal,
        "qubits": qubits,
        "couplers": couplers,
        "parameters": {"num_reads": ""},
        "h_range": [-2.0, 2.0],
        "j_range": [-0.8, 0.9],
        "num_reads_range": [1, 10_000],
        "problem_run_duration_range": [0, 1_000_000],
        "problem_timing_data": TIMING,
    }
    return {
        "identity": {"name": name, "version": {"graph_id": graph_id}},
        "status": status,
        "description": "",
        "avg_load": 0,
        "properties": defaults | properties,
    }


def full_size_qpu():
    """Pegasus 16 with 2% of its qubits dead, and 18 couplers."""
    return qpu("full-size", size=16, dead_qubits=113, dead_couplers=18)


@dataclass
class Job:
    id: str
    label: str
    solver: dict
    reads: int
    accepted_at: float
    answer: dict
    status: str = "PENDING"
    error_message: str | None = None


class FakeDWave:
    """A test sets the attributes, before a run or during one. Queued jobs feel the change at once."""

    def __init__(self):
        self.token = f"DEV-{secrets.token_hex(20)}"
        self.solvers = [qpu()]
        self.queue_s = 0.0
        self.quota_s = math.inf
        self.slowness = 1.0
        """Billed time over the time that the published model gives."""
        self.submit_errors, self.poll_errors, self.cancel_errors = [], [], []
        """HTTP codes or HANG_UP, for the next requests of each kind."""
        self.reply_errors = []
        """The same for the next submissions, whose jobs are taken and billed all the same."""
        self.job_error = None
        self.stalled = self.hangs_up = False
        self.requests = self.submissions = self.polls = self.most_at_once = 0
        self.billed_s = 0.0
        self.jobs = []
        self.ended = threading.Event()
        self._changed = threading.Condition()

    @property
    def live_jobs(self):
        with self._changed:
            return sum(self._is_live(job) for job in self.jobs)

    def wait_until(self, condition):
        with self._changed:
            while not condition():
                assert not self.ended.is_set()
                self._changed.wait(0.01)

    def answer(self, method, url, token, body):
        """An HTTP code or HANG_UP, and the reply. Its errors quote the token, as a careless proxy might."""
        with self._changed:
            self.requests += 1
            resource, _, name = url.path.strip("/").partition("/")
            query = dict(parse_qsl(url.query))
            if token != self.token:
                return 401, refusal(401, f"Invalid token {token}")
            if resource == "solvers":
                return 200, self.solvers if name == "remote" else self._solver_named(name.removeprefix("remote/"))
            if method == "POST":
                self.submissions += 1
                if error := self._next_error(self.submit_errors):
                    return error
                statuses = [self._accept(problem) for problem in body]
                return self._next_error(self.reply_errors) or (200, statuses)
            if method == "DELETE":
                return self._next_error(self.cancel_errors) or (200, [self._cancel(self._job(id_)) for id_ in body])
            if not name:
                return 200, [self._status(job) for job in self.jobs if query["label"] in job.label]
            self.polls += 1
            return self._next_error(self.poll_errors) or (200, self._held_poll(self._job(name), query))

    def _next_error(self, codes):
        return (code := codes.pop(0), refusal(code, f"Trouble for {self.token}")) if codes else None

    def _solver_named(self, name):
        return next(solver for solver in self.solvers if solver["identity"]["name"] == name)

    def _job(self, id_):
        return next(job for job in self.jobs if job.id == id_)

    def _objection_to(self, identity):
        solver = next((solver for solver in self.solvers if solver["identity"] == identity), None)
        if solver is None:
            return "No solver has this name and graph_id"
        return None if solver["status"] == "ONLINE" else "Solver is offline"

    def _accept(self, problem):
        if objection := self._objection_to(problem["solver"]):
            return refusal(400, objection)
        properties, reads = self._solver_named(problem["solver"]["name"])["properties"], problem["params"]["num_reads"]
        qubits, fields, couplers, couplings = decode(problem["data"], properties)
        access_us = self.slowness * (PROGRAMMING_US + READ_US * reads)
        asked = {"h_range": fields, "j_range": couplings, "num_reads_range": reads}
        for limit, values in (asked | {"problem_run_duration_range": access_us}).items():
            if not np.all((properties[limit][0] <= values) & (values <= properties[limit][1])):
                return refusal(400, f"Outside {limit}")
        if self.billed_s + access_us / 1e6 > self.quota_s:
            return refusal(403, "Problem not accepted: insufficient remaining solver access time")
        self.billed_s += access_us / 1e6
        accepted_at = time.monotonic()
        answer = encode(qubits, *anneal(fields, couplers, couplings, reads, seed=len(self.jobs)))
        answer |= {"num_variables": properties["num_qubits"], "timing": {"qpu_access_time": access_us}}
        self.most_at_once = max(self.most_at_once, self.live_jobs + 1)
        self.jobs.append(Job(secrets.token_hex(8), problem["label"], problem["solver"], reads, accepted_at, answer))
        return self._status(self.jobs[-1])

    def _is_live(self, job):
        if job.status == "PENDING":
            if trouble := self.job_error or self._objection_to(job.solver):
                job.status, job.error_message = "FAILED", f"{trouble} ({self.token})"
            elif time.monotonic() >= job.accepted_at + self.queue_s:
                job.status = "COMPLETED"
        return job.status == "PENDING"

    def _held_poll(self, job, query):
        until = time.monotonic() + float(query.get("timeout", 0))
        self.wait_until(lambda: not self._is_live(job) or time.monotonic() >= until or self.ended.is_set())
        return self._status(job) | ({"answer": job.answer} if job.status == "COMPLETED" else {})

    def _cancel(self, job):
        if not self._is_live(job):
            return refusal(409, "Problem has been finished")
        job.status = "CANCELLED"
        return self._status(job)

    def _status(self, job):
        status = {name: getattr(job, name) for name in ("id", "label", "solver", "status", "error_message")}
        return status | {"type": "ising", "submitted_on": "2030-01-01T00:00:00Z"}


def refusal(code, message):
    return {"error_code": code, "error_msg": message}


def decode(data, properties):
    """The qubits in use, their fields, and the couplers between them as indices, with their couplings."""
    fields, couplings = (np.frombuffer(base64.b64decode(data[part]), "<f8") for part in ("lin", "quad"))
    qubits = np.array(properties["qubits"])[~np.isnan(fields)]
    couplers = np.array(properties["couplers"])
    couplers = np.searchsorted(qubits, couplers[np.isin(couplers, qubits).all(axis=1)])
    return qubits, fields[~np.isnan(fields)], couplers, couplings


def anneal(fields, couplers, couplings, reads, seed):
    """Qubits that the strongest couplings join move as one, which is far cheaper than annealing each."""
    joined = couplers[couplings < 0.999 * couplings.min(initial=0.0)]
    count, chain = connected_components(coo_array((np.ones(len(joined)), joined.T), shape=(len(fields),) * 2))
    between = np.zeros((count, count))
    np.add.at(between, tuple(chain[couplers].T), couplings)
    np.fill_diagonal(between, 0.0)
    bqm = dimod.BQM(np.bincount(chain, fields), between, 0.0, "SPIN")
    distinct = min(reads, DISTINCT_READS)
    # With no terms at all, neal would warn that it cannot choose temperatures.
    temperatures = {} if fields.any() or between.any() else {"beta_range": (1.0, 1.0)}
    sampled = SimulatedAnnealingSampler().sample(bqm, num_reads=distinct, num_sweeps=SWEEPS, seed=seed, **temperatures)
    spins = sampled.record.sample[:, np.argsort(list(sampled.variables))][:, chain]
    energies = spins @ fields + spins[:, couplers].prod(axis=2) @ couplings
    return spins, energies, np.bincount(np.arange(reads) % distinct)


def encode(qubits, spins, energies, occurrences):
    arrays = {
        "active_variables": qubits.astype("<i4"),
        "energies": energies.astype("<f8"),
        "num_occurrences": occurrences.astype("<i4"),
        "solutions": np.packbits(spins > 0, axis=1),
    }
    return {"format": "qp"} | {name: base64.b64encode(array.tobytes()).decode() for name, array in arrays.items()}


class Handler(BaseHTTPRequestHandler):
    def respond(self):
        fake, raw = self.server.fake, self.read_body()
        body = json.loads(zlib.decompress(raw) if self.headers["Content-Encoding"] else raw) if raw else None
        if fake.stalled:
            fake.ended.wait()
        if fake.hangs_up:
            return
        code, answer = fake.answer(self.command, urlsplit(self.path), self.headers["X-Auth-Token"], body)
        if code == HANG_UP:
            return
        content = json.dumps(answer).encode()
        with suppress(ConnectionError):
            self.send_response(code)
            self.send_header("Content-Type", self.headers["Accept"])
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_POST = do_DELETE = respond

    def read_body(self):
        if self.headers["Transfer-Encoding"] != "chunked":
            return self.rfile.read(int(self.headers.get("Content-Length", 0)))
        chunks = []
        while chunk := self.rfile.read(int(self.rfile.readline(), 16) + 2)[:-2]:
            chunks.append(chunk)
        return b"".join(chunks)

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
