template:
  bootstrap: 5
  includes:
    # The README links to the sources of the pages, which the site does not hold.
    after_body: |
      <script>
      for (const link of document.querySelectorAll("main a:not([href^='http'])")) {
        link.href = link.href.replace(/vignettes\/(.*)\.Rmd$/, "articles/$1.html")
          .replace(/\.md(#|$)/, ".html$1");
      }
      </script>

# Lower figures squeeze the lines of their legends together.
figures:
  fig.asp: 0.9

reference:
  - title: Fit a model
    contents: [krr_learn, krr_fit, krr_tune, krr_add, krr_nearest, krr_learning]
  - title: Describe your data
    contents: [krr_families, krr_censored, krr_responses, krr_groups, krr_missing]
  - title: Choose a kernel
    contents: [kernels, kernel_sums, kernel_precomputed, kernel_matrix]
  - title: Predict
    contents: [predict.scrcd_krr, krr_maps, simulate.scrcd_krr]
  - title: Check and compare fits
    contents: [krr_cv, plot.scrcd_krr, krr_influence, logLik.scrcd_krr,
               anova.scrcd_krr]
  - title: Read a fit
    contents: [krr_methods, krr_learn_methods, krr_effects, krr_components,
               krr_linear, krr_ranef, krr_accessors]
  - title: Work with other packages
    contents: [krr_tidiers, krr_autoplot, krr_reg, krr_marginaleffects,
               krr_emmeans]
  - title: Solve a positive semidefinite system
    contents: [psd_solve, operators, scrcd_solve, cg_solve, cdpp_solve]
  - title: Solve least squares, and minimise
    contents: [scrcd_lstsq, kaczmarz_solve, sketch_project, rsn_minimize]
  - title: Approximate a matrix
    contents: [rpcholesky, rpqr, sketch_nystrom]
  - title: Run and compare solvers
    contents: [solver_control, scrcd_solution, last_solution, plot_history,
               psd_diagnostics, psd_test_system, sketch_theory]
  - title: The package
    contents: [scrcd-package]

articles:
  - title: Models
    navbar: Models
    contents: [scrcd, models, structure, spatial, output, mathematics]
  - title: Speed and solvers
    navbar: Speed and solvers
    contents: [performance, synthetic, krr-experiments, sketching]
