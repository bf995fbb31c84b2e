#!/usr/bin/env bash
# Runs the job scripts of docs/cluster.md under a private Slurm, and compares the results with local ones.
set -euo pipefail

fail() {
    echo "failed: $*" >&2
    exit 1
}

if [ "${1-}" != --isolated ]; then
    [[ $# = 1 && -f $1 && -x $1 ]] || fail "give the path of the ssmc program"
    [ "$(id -u)" = 0 ] || fail "Slurm's daemons need root"
    for tool in munged slurmctld slurmd sbatch ip pgrep unshare; do
        command -v $tool >/dev/null || fail "$tool is not installed; see tests/cluster/README.md"
    done
    top=$(mktemp -d /tmp/ssmc-cluster.XXXXXX)
    mkdir "$top/bin"
    cp "$1" "$top/bin/ssmc"
    cp "$(dirname "$0")/../../docs/cluster.md" "$top"
    # The namespaces have no interface but the loopback, and their processes end with the script.
    unshare --net --uts --pid --mount-proc --kill-child \
        env -i PATH="$top/bin:$PATH" bash "$0" --isolated "$top" || fail "the logs are in $top"
    rm -r "$top"
    echo passed
    exit
fi
[ $$ = 1 ] || fail "give the path of the ssmc program"
top=$2
trap 'exit 1' INT TERM
cd "$top"

# Repeats a command, after the given pause, until it succeeds.
await() {
    local what=$1 pause=$2 deadline=$((SECONDS + 300))
    shift 2
    until "$@"; do
        ((SECONDS < deadline)) || fail "waited in vain for $what"
        sleep "$pause"
    done
}

start_cluster() {
    hostname localhost
    ip link set lo up
    # The resolver ignores IPv4 while 127.0.0.1 is the only address.
    ip address add 127.0.0.2/8 dev lo
    chmod 711 "$top"
    mkdir state spool
    export SLURM_CONF=$top/slurm.conf
    cat >slurm.conf <<END
ClusterName=check
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$top/munge.socket,cred_expire=5
SlurmUser=root
StateSaveLocation=$top/state
SlurmdSpoolDir=$top/spool
SlurmctldPidFile=$top/slurmctld.pid
SlurmdPidFile=$top/slurmd.pid
MailProg=/bin/true
# Like cgroups, and unlike linuxproc, this kills what the job script leaves behind.
ProctrackType=proctrack/pgid
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=localhost Default=YES
END
    mungekey --create --keyfile munge.key
    munged --foreground --origin 127.0.0.1 --key-file "$top/munge.key" --socket "$top/munge.socket" \
        --pid-file "$top/munge.pid" --seed-file "$top/munge.seed" &>munged.log &
    await munged 0.1 test -S munge.socket
    slurmctld -D &>slurmctld.log &
    slurmd -D &>slurmd.log &
    await "the node" 1 is_idle
}

is_idle() { [ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ]; }

# The block of the docs that starts with `#!` and runs this command.
job_script() {
    awk -v wanted="ssmc $1 " '
        /^```/ { if (block ~ /^#!/ && index(block, wanted)) printf "%s", block; block = ""; next }
        { block = block $0 "\n" }' cluster.md
}

# Runs a task without Slurm, and prints the milliseconds of processor time that it took.
run_locally() {
    local TIMEFORMAT=%3U seconds
    seconds=$({ time SLURM_ARRAY_TASK_ID=$1 SLURM_CPUS_PER_TASK=1 sh job.sh &>>log; } 2>&1) ||
        fail "task $1 in $PWD"
    echo $((10#${seconds/./}))
}

declare -A tasks cost array

# Makes the local results, on a series so long that a task can be caught part of the way through.
prepare() {
    local command=$1 length=4 task
    mkdir -p "$command"/{local,slurm}
    job_script "$command" >"$command/local/job.sh"
    cd "$command/local"
    tasks[$command]=$(sed -n 's/^#SBATCH --array=1-//p' job.sh)
    ((tasks[$command] >= 4)) || fail "the docs have no array of four or more tasks for $command"
    cat >model.bug <<END
model {
    mu ~ dnorm(1, 1)
    sigma ~ dunif(0, 1)
    x[1] ~ dnorm(mu, 1)
    for (t in 2:T) { x[t] ~ dnorm(mu + 0.8 * (x[t-1] - mu), sd = sigma) }
    for (t in 1:T) { y[t] ~ dpois(exp(x[t])) }
}
END
    cost[$command]=0
    while ((cost[$command] < 800)); do
        length=$((length * 3 / 2))
        rm -rf fit
        awk -v n=$length 'BEGIN { print "y"; for (t = 1; t <= n; t++) print int(5 + 4 * sin(t / 3)) + t * t % 5 }' >data.csv
        cost[$command]=$(run_locally 1)
    done
    for ((task = 2; task <= tasks[$command]; task++)); do run_locally $task >/dev/null; done
    ssmc summary fit --out fit &>>log
    cp job.sh model.bug data.csv ../slurm
    cd "$top"
    echo "$command: ${tasks[$command]} local tasks, each of about ${cost[$command]} ms on $length observations"
}

# The functions below take a command and the number of a task.
job() { echo "${array[$1]}_$2"; }
folder() { echo "$1/slurm/fit/task-$2"; }
logs() { cat "$1"/slurm/slurm-*_"$2".out; }
has_field() { grep -qw "$3" <(scontrol show job "$(job "$1" "$2")"); }
has_state() { [[ $(squeue --noheader --states all --jobs "$(job "$1" "$2")" --format %T) =~ ^($3)$ ]]; }

expect_end() {
    await "task $2 of $1 to end" 0.5 has_state "$1" "$2" 'COMPLETED|CANCELLED|TIMEOUT|FAILED|NODE_FAIL'
    has_state "$1" "$2" "$3" || fail "task $2 of $1 did not end as $3"
}

milliseconds_used() {
    local fields
    read -ra fields <"/proc/$1/stat" && echo $((fields[13] * 1000 / ticks))
}

has_used() {
    local used
    used=$(milliseconds_used "$1") || fail "a task ended before it could be paused"
    ((used >= $2))
}

# Lets a task do a fifth of its work after its first checkpoint, and pauses it. Sets `pid`.
pause() {
    scontrol release "$(job "$1" "$2")"
    await "task $2 of $1 to begin" 0.02 test -e "$(folder "$1" "$2")/checkpoint.ssmc"
    pid=$(pgrep --full "^ssmc $1 .* --task $2 ") || fail "task $2 of $1 ended before it could be paused"
    await "task $2 of $1 to work" 0.02 has_used "$pid" $(($(milliseconds_used "$pid") + cost[$1] / 5))
    kill -STOP "$pid"
    [ ! -e "$(folder "$1" "$2")/result.json" ] || fail "task $2 of $1 ended before it could be paused"
    cp "$(folder "$1" "$2")/checkpoint.ssmc" "$1/first-checkpoint-$2"
}

# The task took a signal part of the way through, saved itself and exited.
expect_saved() {
    local saved
    saved=$(folder "$1" "$2")
    grep -q "$3" <(logs "$1" "$2") || fail "Slurm did not end task $2 of $1 with '$3'"
    grep -qs '"finished": false' "$saved/result.json" || fail "task $2 of $1 left no unfinished result"
    has_field "$1" "$2" ExitCode=143:0 || fail "task $2 of $1 did not exit by itself"
    ! cmp -s "$saved/checkpoint.ssmc" "$1/first-checkpoint-$2" || fail "task $2 of $1 saved no work"
    ! cmp -s "$saved/checkpoint.ssmc" "$1/local/fit/task-$2/checkpoint.ssmc" ||
        fail "task $2 of $1 had done all its work"
    echo "$1: task $2 saved itself and exited, at '$3'"
}

requeue() {
    scontrol requeue "$(job "$1" "$2")"
    expect_end "$1" "$2" COMPLETED
    has_field "$1" "$2" Restarts=1 || fail "task $2 of $1 was not requeued"
}

# Takes a command and a folder of its results. The other files tell how long the run took.
compare() {
    local file
    for file in "$1/local/$2"/{*.ssmc,*.csv,prior.json}; do
        cmp "$file" "${file/local/slurm}" || fail "the results under Slurm are not the local ones"
    done
    diff <(grep -v '"seconds"' "$1/local/$2/result.json") <(grep -v '"seconds"' "$1/slurm/$2/result.json") ||
        fail "$1/slurm/$2/result.json is not the local one"
}

commands=(fit smc2)
ticks=$(getconf CLK_TCK)
start_cluster
sinfo --version
for command in "${commands[@]}"; do prepare "$command"; done

# These two wait for their time limit while the others run.
for command in "${commands[@]}"; do
    array[$command]=$(cd "$command/slurm" && sbatch --parsable --hold job.sh)
    scontrol update JobId="$(job "$command" 3)" TimeLimit=1
    pause "$command" 3
done

for command in "${commands[@]}"; do
    pause "$command" 2
    scancel "$(job "$command" 2)"
    expect_end "$command" 2 CANCELLED
    expect_saved "$command" 2 CANCELLED
    requeue "$command" 2

    pause "$command" 4
    kill -KILL "$pid"
    expect_end "$command" 4 FAILED
    requeue "$command" 4

    for task in 1 $(seq 5 "${tasks[$command]}"); do
        scontrol release "$(job "$command" "$task")"
        expect_end "$command" "$task" COMPLETED
    done
    requeue "$command" 1
done

for command in "${commands[@]}"; do
    expect_end "$command" 3 TIMEOUT
    expect_saved "$command" 3 'DUE TO TIME LIMIT'
    array[$command]=$(cd "$command/slurm" && sbatch --parsable --array 3 job.sh)
    expect_end "$command" 3 COMPLETED

    (cd "$command/slurm" && ssmc summary fit --out fit &>log) || fail "the tasks of $command did not merge"
    for task in $(seq "${tasks[$command]}"); do
        [ "$(logs "$command" "$task" | grep -c 'starts from the beginning')" = 1 ] ||
            fail "task $task of $command did not go on from its checkpoint"
        compare "$command" "fit/task-$task"
    done
    compare "$command" fit
    echo "$command: every task and the merged results equal the local ones"
done
