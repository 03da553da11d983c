"""The share of SCADA faults that are caught, and the false findings on sound simulated farms.

python -m tests.benchmarks.faults [CASES_OF_EACH_FAULT [SOUND_FARMS [FIRST_SEED]]]
"""

import logging
import sys
from collections import Counter

from fleetlife.demo.farm import Farm
from fleetlife.findings import finding_codes
from tests.simulated_farms import simulate
from tests.spoiled_farms import FAULTS, checked, spoiled


def false_findings(seed):
    farm = Farm((30, 90, 180, 365)[seed % 4], (2, 3, 6, 9, 12)[seed % 5], seed)
    scada = {name: own.scada for name, own in zip(farm.names, simulate(farm), strict=True)}
    findings = checked(farm, scada, farm.names[:1]).findings
    return [own for own in findings if finding_codes()[own.code].severity != "note"]


def main(cases=20, sound=50, first_seed=1000):
    logging.disable(logging.WARNING)
    total = Counter()
    for fault in FAULTS if cases else ():
        counts = Counter()
        for seed in range(first_seed, first_seed + cases):
            case = spoiled(seed, fault)
            counts.update(right=case.right, named=case.named, caught=case.right or case.named)
            if not (case.right or case.named):
                errors = {name: f"{error:+.0%}" for name, error in case.errors.items()}
                print("  missed:", seed, case.turbine, case.days, case.size, errors)
        print(f"{fault.__name__}, of {cases}: {dict(counts)}", flush=True)
        total += counts
    print(f"All, of {cases * len(FAULTS)}: {dict(total)}")
    found = {seed: false_findings(seed) for seed in range(first_seed, first_seed + sound)}
    for seed, findings in found.items():
        for own in findings:
            print("  false:", seed, own.code, own.message.partition(". ")[0])
    print(f"Sound farms with a false finding: {sum(map(bool, found.values()))} of {sound}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
