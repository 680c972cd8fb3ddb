#!/bin/bash
#PBS -N pfem
#PBS -S /bin/bash
#PBS -l select=1:ncpus=16:mpiprocs=16:mem=16gb
#PBS -l walltime=01:00:00
#PBS -j oe
#PBS -r y
#PBS -V
#
#     qsub [options of qsub] -v INPUT=input.toml launch/pbs.sh
#
# For OpenPBS and PBS Professional. Runs pfem until shortly before the time limit, then submits itself again and
# resumes from the checkpoint. Settings are environment variables, listed in docs/clusters.md.
# An INPUT that ends in .csv or .tsv is a table of molecules. The script may be copied anywhere.
set -uo pipefail

refuse() {
    echo "pbs.sh: $1" >&2
    exit 2
}

[[ -n ${INPUT:-} && -n ${PBS_JOBID:-} ]] || refuse "usage: qsub -v INPUT=input.toml launch/pbs.sh"
script=$0 # the copy in PBS's spool folder, which lasts as long as the job
[[ $script == /* ]] || script=$PWD/$script
cd -- "$PBS_O_WORKDIR" || exit 2
input=$INPUT
[[ $input == /* ]] || input=$PWD/$input
[[ -f $input ]] || refuse "the input $input does not exist."
margin=${PFEM_MARGIN:-120}
max_requeues=${PFEM_MAX_REQUEUES:-10}
requeues=${PFEM_REQUEUES:-0}
for number in "$margin" "$max_requeues" "$requeues"; do
    [[ $number =~ ^(0|[1-9][0-9]*)$ ]] || refuse "PFEM_MARGIN and PFEM_MAX_REQUEUES are whole numbers, not '$number'."
done

candidates=(python3 "$PWD/.venv/bin/python")
# PBS starts a login shell, which may reset the PATH; PBS_O_PATH is that of qsub.
submitted=$(PATH=${PBS_O_PATH:-} command -v python3) && candidates=("$submitted" "${candidates[@]}")
[[ -z ${PFEM_PYTHON:-} ]] || candidates=("$PFEM_PYTHON")
for candidate in "${candidates[@]}"; do
    python=$("$candidate" -P -c 'import pfem, sys; print(sys.executable)' 2>/dev/null) && break
done
[[ -n $python ]] || refuse "pfem is not installed for ${candidates[*]}. Run launch/setup, or set PFEM_PYTHON."
if [[ $input == *.[cCtT][sS][vV] ]]; then table=true suffix=.results.csv; else table=false suffix=.h5; fi
beside='import pathlib, sys; print(pathlib.Path(sys.argv[1]).with_suffix(sys.argv[2]))'
output=${PFEM_OUTPUT:-$("$python" -c "$beside" "$input" $suffix)}

# PBS sets OMP_NUM_THREADS to the cores of a whole chunk, unless the request has ompthreads.
threads=${PFEM_THREADS:-1}
export OMP_NUM_THREADS=$threads OPENBLAS_NUM_THREADS=$threads MKL_NUM_THREADS=$threads
unset PFEM_SERIAL # or every rank would run the whole job, and write the same file
ranks=$(grep -c . "$PBS_NODEFILE")
if [[ -n ${PFEM_LAUNCHER:-} ]]; then
    read -ra launcher <<<"$PFEM_LAUNCHER"
elif [[ -x ${python%/*}/mpiexec.hydra && ${python%/*} != /usr/bin ]]; then
    launcher=("${python%/*}/mpiexec.hydra" -n "$ranks") # the mpich wheel has its own launcher
else
    launcher=("$(PATH=${PBS_O_PATH:-}:$PATH command -v mpiexec || echo mpiexec)" -n "$ranks")
fi

# qstat folds long lines, and starts each continuation with a tab.
attributes=$(PATH=$PATH:${PBS_O_PATH:-} qstat -f "$PBS_JOBID")
attribute() { sed -n "s/^ *$1 = //p" <<<"${attributes//$'\n\t'/}"; }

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

resubmit() {
    local options=() pair name value qsub
    for pair in -N:Job_Name -q:queue -A:Account_Name -P:project -p:Priority -m:Mail_Points -M:Mail_Users; do
        value=$(attribute "${pair#*:}")
        [[ -z $value || $value == _pbs_project_default ]] || options+=("${pair%:*}" "$value")
    done
    # Only the resources that qsub was given: PBS adds sums over the chunks, and refuses those beside select.
    local given
    given=" $(attribute Submit_arguments) -l select=,place=,walltime="
    while read -r name; do
        [[ $given =~ (\ -l|[\ ,])$name= ]] && options+=(-l "$name=$(attribute "Resource_List.$name")")
    done < <(sed -n 's/^ *Resource_List\.\([A-Za-z0-9_-]*\) = .*/\1/p' <<<"$attributes")
    for name in group_list umask; do
        value=$(attribute "$name")
        [[ -z $value ]] || options+=(-W "$name=$value")
    done
    # The same folder for the log, but not the same file, which PBS would overwrite.
    value=$(attribute Output_Path)
    value=${value%/*}
    [[ -z $value || ${value#*:} == "$PBS_O_WORKDIR" ]] || options+=(-o "$value/")
    # Variables go by name, so that qsub does not split a file name at its commas.
    local names=INPUT,PFEM_REQUEUES,PFEM_PYTHON
    for name in $(compgen -e PFEM_); do
        [[ ,$names, == *,$name,* ]] || names+=,$name
    done
    # The PATH of this qsub becomes the next job's PBS_O_PATH, where it looks for mpiexec.
    qsub=$(PATH=$PATH:${PBS_O_PATH:-} command -v qsub) || return
    PFEM_REQUEUES=$((requeues + 1)) PFEM_PYTHON=$python PATH=${PBS_O_PATH:-$PATH} \
        "$qsub" "${options[@]}" -W "depend=afterany:$PBS_JOBID" -v "$names" "$script"
}

flags=("$input" --output "$output")
if $table; then
    flags=(table "${flags[@]}")
    [[ -z ${PFEM_DEFAULTS:-} ]] || flags+=("--defaults=$PFEM_DEFAULTS")
elif unfinished; then
    flags+=(--restart "$output")
fi
if [[ $(attribute Resource_List.walltime) =~ ^([0-9]+):([0-9]+):([0-9]+)$ ]]; then
    part=("${BASH_REMATCH[@]}")
    seconds=$(((10#${part[1]} * 60 + 10#${part[2]}) * 60 + 10#${part[3]}))
    flags+=(--time-limit "$((seconds > 2 * margin ? seconds - margin : seconds / 2 + 1)) s")
fi

# On qdel PBS signals the ranks itself. The script waits for their checkpoint, and does not resubmit.
terminated=false
trap 'terminated=true' TERM
trap : USR1
"${launcher[@]}" "$python" -P -m pfem "${flags[@]}"
status=$?

if ((status == 3)) && ! $terminated && unfinished; then
    if ((requeues >= max_requeues)); then
        echo "pbs.sh: unfinished after $max_requeues resubmissions. Submit the job again to resume." >&2
    elif ! resubmit; then
        echo "pbs.sh: PBS refused the next job. Submit it again to resume." >&2
    fi
fi
exit $status
