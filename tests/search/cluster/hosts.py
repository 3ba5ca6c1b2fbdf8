"""Two hosts for a test: network namespaces that are joined by a veth pair, and to nothing else."""

import shutil
import subprocess
from contextlib import ExitStack, contextmanager

import psutil

from tests.waiting import wait_until

HEAD, NODE = "10.203.0.1", "10.203.0.2"
# With process ids of its own, a host dies whole when its first process does.
_NEW_HOST = ["unshare", "--net", "--mount", "--pid", "--mount-proc", "--kill-child"]


def can_make_hosts():
    if not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
        return False
    probe = [*_NEW_HOST, "-r", "ip", "link", "add", "type", "veth"]
    return subprocess.run(probe, capture_output=True).returncode == 0


class Host:
    def __init__(self, name, command, env):
        self.env = {**env, "TEST_HOST": name}
        # `cat` ends when its input closes, so no host outlives a killed test.
        self._holder = subprocess.Popen([*command, "cat"], stdin=subprocess.PIPE)
        children = psutil.Process(self._holder.pid).children
        self.pid = wait_until(lambda: [p.pid for p in children() if p.name() == "cat"])[0]

    def enter(self, *namespaces):
        return ["nsenter", "--target", str(self.pid), "--preserve-credentials", *namespaces]

    def command(self, *words):
        return [*self.enter("--user", "--net", "--mount", "--pid"), *map(str, words)]

    def start(self, *words, cwd="/"):
        command = self.command("env", f"--chdir={cwd}", *words)
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, env=self.env, start_new_session=True, **pipes)

    def run(self, *words, cwd="/", code=0):
        process = self.start(*words, cwd=cwd)
        output = process.communicate(timeout=400)[0]
        assert process.returncode == code, output
        return output

    def destroy(self):
        self._holder.kill()
        self._holder.stdin.close()
        self._holder.wait()


@contextmanager
def two_hosts(env):
    env = {k: v for k, v in env.items() if not k.lower().endswith("_proxy")}
    with ExitStack() as cleanup:
        head = Host("head", [*_NEW_HOST, "--map-root-user"], env)
        cleanup.callback(head.destroy)
        node = Host("node", [*head.enter("--user"), *_NEW_HOST], env)
        cleanup.callback(node.destroy)
        pair = f"ip link add wire type veth peer name wire netns {node.pid}"
        subprocess.run([*head.enter("--user", "--net"), *pair.split()], check=True)
        for host, address in ((head, HEAD), (node, NODE)):
            up = f"ip addr add {address}/30 dev wire && ip link set wire up && ip link set lo up"
            host.run("sh", "-c", up)
        # The wire vanishes with the node, and the head must keep its address.
        head.run("ip", "addr", "add", f"{HEAD}/32", "dev", "lo")
        yield head, node
