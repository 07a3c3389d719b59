"""Slurm and sshd, set up on a network's machines with all of their files in its folder."""

import os
import subprocess

from network import eventually

NODES = ["node1", "node2"]


def start_daemon(network, machine, name, *command):
    with open(network.folder / f"{name}-{machine}.log", "w") as log:
        network.start(machine, *command, stdout=log, stderr=subprocess.STDOUT)


def listens(machine, port):
    return machine.output("ss", "--no-header", "--listening", "--tcp", f"sport = {port}")


def start_sshd(network):
    """Returns the words that come before a machine's name to log in there."""
    folder, head = network.folder, network["head"]
    for key in ["host_key", "user_key"]:
        head.output("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key)
    (folder / "known_hosts").write_text("* " + (folder / "host_key.pub").read_text())
    (folder / "sshd_config").write_text(f"""
        HostKey {folder}/host_key
        AuthorizedKeysFile {folder}/user_key.pub
        AuthenticationMethods publickey
        StrictModes no
        PidFile none
        SetEnv HOME={folder} TMPDIR={folder} PATH={os.environ["PATH"]}
    """)
    (folder / "ssh_config").write_text(f"""
        BatchMode yes
        IdentityAgent none
        IdentityFile {folder}/user_key
        UserKnownHostsFile {folder}/known_hosts
    """)
    head.output("mkdir", "/run/sshd")
    for node in NODES:
        start_daemon(network, node, "sshd", "/usr/sbin/sshd", "-De", "-f", folder / "sshd_config")
    eventually(lambda: all(listens(network[node], 22) for node in NODES))
    return ["ssh", "-F", str(folder / "ssh_config")]


def start_slurm(network):
    """The controller is on `head`. Slurm's commands find it through `SLURM_CONF`."""
    folder, head = network.folder, network["head"]
    (folder / "slurm.conf").write_text(f"""
        ClusterName=test
        SlurmctldHost=head
        SlurmUser=root
        AuthInfo=socket=/run/munge.socket,cred_expire=5
        StateSaveLocation={folder}/state
        SlurmdSpoolDir={folder}/spool-%n
        SlurmctldPidFile=/run/slurmctld.pid
        SlurmdPidFile=/run/slurmd-%n.pid
        PlugStackConfig={folder}/plugstack.conf
        ProctrackType=proctrack/linuxproc
        TaskPlugin=task/none
        MpiDefault=none
        MailProg=/bin/true
        SelectType=select/cons_tres
        SchedulerParameters=batch_sched_delay=0
        SlurmdParameters=config_overrides
        NodeName={",".join(NODES)} CPUs=2
        PartitionName=all Nodes=ALL Default=YES
    """)
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ["key", "pid", "seed"]]
    munged = ["/usr/sbin/munged", "--foreground", "--socket=/run/munge.socket", *files]
    start_daemon(network, "head", "munged", *munged)
    eventually(lambda: head.run("munge", "-n", "--socket=/run/munge.socket").returncode == 0)
    start_daemon(network, "head", "slurmctld", "/usr/sbin/slurmctld", "-D")
    eventually(lambda: listens(head, 6817))
    for node in NODES:
        start_daemon(network, node, "slurmd", "/usr/sbin/slurmd", "-D", "-N", node)
    eventually(lambda: head.run("sinfo", "--noheader", "--format=%D %t").stdout == "2 idle\n")
