#!/bin/bash
#SBATCH --job-name=pfem
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#
#     sbatch --ntasks=16 [options of sbatch] launch/slurm.sh INPUT [OUTPUT]
#
# The lines above ask for no tasks and no memory: --ntasks there would overrule your --nodes and --ntasks-per-node,
# and sbatch refuses your --mem beside a --mem-per-cpu there.
# Runs pfem until shortly before the time limit, then requeues itself and resumes from the checkpoint.
# An INPUT that ends in .csv or .tsv is a table of molecules.
# Settings are environment variables, listed in docs/clusters.md. The script may be copied anywhere.
set -uo pipefail

refuse() {
    echo "slurm.sh: $1" >&2
    exit 2
}

[[ $# == [12] && ${2:-} != -* ]] || refuse "usage: sbatch launch/slurm.sh INPUT [OUTPUT]"
[[ -n ${SLURM_JOB_ID:-} ]] || refuse "submit this script with sbatch."
input=$1
[[ $input == /* ]] || input=$PWD/$input
[[ -f $input ]] || refuse "the input $input does not exist."
margin=${PFEM_MARGIN:-120}
max_requeues=${PFEM_MAX_REQUEUES:-10}
for number in "$margin" "$max_requeues"; do
    [[ $number =~ ^(0|[1-9][0-9]*)$ ]] || refuse "PFEM_MARGIN and PFEM_MAX_REQUEUES are whole numbers, not '$number'."
done

# Slurm runs a copy of this script from its spool folder, and knows where the original is.
original=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's|^ *Command=\(.*\)/launch/slurm\.sh.*|\1|p')
candidates=(python3 "$PWD/.venv/bin/python" "${original:-$PWD}/.venv/bin/python")
[[ -z ${PFEM_PYTHON:-} ]] || candidates=("$PFEM_PYTHON")
for candidate in "${candidates[@]}"; do
    python=$("$candidate" -P -c 'import pfem, sys; print(sys.executable)' 2>/dev/null) && break
done
[[ -n $python ]] || refuse "pfem is not installed for ${candidates[*]}. Run launch/setup, or set PFEM_PYTHON."
if [[ $input == *.[cCtT][sS][vV] ]]; then table=true suffix=.results.csv; else table=false suffix=.h5; fi
beside='import pathlib, sys; print(pathlib.Path(sys.argv[1]).with_suffix(sys.argv[2]))'
output=${2:-$("$python" -c "$beside" "$input" $suffix)}

# The tasks on each node, such as 32(x3),16. SLURM_NTASKS may be absent, or left from the shell that ran sbatch.
ranks=0
IFS=, read -ra groups <<<"${SLURM_TASKS_PER_NODE:-${SLURM_NTASKS:-1}}"
for group in "${groups[@]}"; do
    [[ $group =~ ^([0-9]+)(\(x([0-9]+)\))?$ ]] || refuse "cannot read the task count '$group'."
    ranks=$((ranks + 10#${BASH_REMATCH[1]} * 10#${BASH_REMATCH[3]:-1}))
done
export SLURM_NTASKS=$ranks SLURM_NPROCS=$ranks # srun reads these
((ranks > 1)) || echo "slurm.sh: the job has one task. For more, give sbatch --ntasks or --ntasks-per-node." >&2

threads=${SLURM_CPUS_PER_TASK:-1}
export OMP_NUM_THREADS=$threads OPENBLAS_NUM_THREADS=$threads MKL_NUM_THREADS=$threads
unset PFEM_SERIAL # or every rank would run the whole job, and write the same file
if [[ -n ${PFEM_LAUNCHER:-} ]]; then
    read -ra launcher <<<"$PFEM_LAUNCHER"
elif [[ -x ${python%/*}/mpiexec.hydra && ${python%/*} != /usr/bin ]]; then
    launcher=("${python%/*}/mpiexec.hydra" -n "$ranks") # the mpich wheel has its own launcher
else
    launcher=(srun --cpus-per-task="$threads")
fi

unfinished() {
    [[ -f $output ]] || return
    if $table; then
        local target
        target=$(realpath -- "$output")
        [[ -e ${target%.csv}.rows/stopped ]]
        return
    fi
    local json
    json=$("$python" -P -m pfem show "$output" --json)
    "$python" -c 'import json, sys; sys.exit(json.load(sys.stdin)["finished"])' <<<"$json" 2>/dev/null
}

flags=("$input" --output "$output")
if $table; then
    flags=(table "${flags[@]}")
    [[ -z ${PFEM_DEFAULTS:-} ]] || flags+=("--defaults=$PFEM_DEFAULTS")
elif unfinished; then
    flags+=(--restart "$output")
fi
left=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%L) # [[days-]hours:]minutes:seconds, or a word
if [[ $left =~ ^(([0-9]+)-)?(([0-9]+):)?([0-9]+):([0-9]+)$ ]]; then
    part=("${BASH_REMATCH[@]}")
    seconds=$((((10#0${part[2]} * 24 + 10#0${part[4]}) * 60 + 10#${part[5]}) * 60 + 10#${part[6]}))
    flags+=(--time-limit "$((seconds > 2 * margin ? seconds - margin : seconds / 2 + 1)) s")
fi

# On scancel or preemption Slurm signals the ranks itself. The script waits for their checkpoint, and does not requeue.
terminated=false
trap 'terminated=true' TERM
trap : USR1
"${launcher[@]}" "$python" -P -m pfem "${flags[@]}"
status=$?

if ((status == 3)) && ! $terminated && unfinished; then
    if ((${SLURM_RESTART_COUNT:-0} >= max_requeues)); then
        echo "slurm.sh: unfinished after $max_requeues requeues. Submit the job again to resume." >&2
    elif ! scontrol requeue "$SLURM_JOB_ID"; then
        echo "slurm.sh: Slurm refused to requeue the job. Submit it again to resume." >&2
    fi
fi
exit $status
