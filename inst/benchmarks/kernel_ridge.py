"""Times scikit-learn's KernelRidge on a CSV file: features, then the response.

Prints the seconds and the peak memory in GB, and saves the coefficients.
"""
import resource
import sys
import time

import numpy as np
from sklearn.kernel_ridge import KernelRidge

source, target, bandwidth, ridge = sys.argv[1:]
table = np.loadtxt(source, delimiter=",")
model = KernelRidge(alpha=float(ridge), kernel="rbf", gamma=0.5 / float(bandwidth) ** 2)
start = time.perf_counter()
model.fit(table[:, :-1], table[:, -1])
seconds = time.perf_counter() - start
np.savetxt(target, model.dual_coef_)
print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9)
