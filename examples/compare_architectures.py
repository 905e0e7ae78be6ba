"""Compare the three architectures on the shipped interlocking, and write the report.

python examples/compare_architectures.py [FOLDER [FAULTS]]
"""

import sys

from busvote import compare

folder = sys.argv[1] if len(sys.argv) > 1 else "out/comparison"
faults = int(sys.argv[2]) if len(sys.argv) > 2 else 500

# None is the default study. Give a file from `busvote init` for your own firmware and parts.
result = compare(None, folder, faults=faults, seed=1)

print(*result.answer, sep="\n\n", end="\n\n")
for name, (papers_method, like_for_like, weighted) in result.readings.items():
    print(
        f"{name:12} MTTF {papers_method.mttf:,.0f} h; dangerous failures an hour, at most "
        f"{like_for_like.hazard.rate_per_hour.high:.2e} like for like and "
        f"{weighted.rate_per_hour.high:.2e} weighted"
    )
print(f"Report: {result.report}")
