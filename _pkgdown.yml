template:
  bootstrap: 5

reference:
  - title: Kernel ridge regression
    contents: [krr_learn, krr_learn_methods,
               krr_fit, predict.scrcd_krr, krr_methods, plot.scrcd_krr, krr_tune,
               krr_effects, krr_linear, logLik.scrcd_krr, simulate.scrcd_krr,
               krr_influence, krr_accessors, anova.scrcd_krr, krr_add,
               krr_families, krr_groups, krr_components, krr_missing]
  - title: Other modelling packages
    contents: [krr_tidiers, krr_autoplot, krr_reg, krr_marginaleffects,
               krr_emmeans]
  - title: Kernels and operators
    contents: [kernels, kernel_sums, kernel_precomputed, kernel_matrix, operators]
  - title: Positive semidefinite systems
    contents: [psd_solve, scrcd_solve, cg_solve, cdpp_solve]
  - title: Rectangular systems and minimisation
    contents: [scrcd_lstsq, kaczmarz_solve, sketch_project, rsn_minimize]
  - title: Low-rank approximation
    contents: [rpcholesky, rpqr, sketch_nystrom]
  - title: Running and inspecting solvers
    contents: [solver_control, scrcd_solution, plot_history, last_solution]
  - title: Theory and test problems
    contents: [sketch_theory, psd_diagnostics, psd_test_system]
  - title: The package
    contents: [scrcd-package]
