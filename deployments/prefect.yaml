# The daily plan and the backfill on a process work pool; docs/operations.md has the steps.
# Change the paths, the name `site` throughout, and the schedules. Their timezone should be the site's.
name: gridanneal

# The flows come from the installed package, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /srv/gridanneal

definitions:
  pool: &pool
    name: gridanneal
    job_variables:
      env:
        DO_NOT_TRACK: "1"
  folders: &folders
    site: /srv/gridanneal/site
    out: /srv/gridanneal/plans

deployments:
  - name: site
    entrypoint: gridanneal.flows.daily.plan_day
    parameters: *folders
    work_pool: *pool
    # Each day starts from the one before.
    concurrency_limit: 1
    schedules:
      - cron: "0 9 * * *"
        timezone: Europe/Berlin

  - name: site
    entrypoint: gridanneal.flows.backfill.backfill
    parameters: *folders
    work_pool: *pool
    concurrency_limit: 1

  # Marks dead runs as crashed, which frees their slots, and schedules interrupted days again.
  # It has no concurrency limit, as nothing would free its own slot.
  - name: site
    entrypoint: gridanneal.flows.recover.recover
    parameters:
      deployments: [gridanneal-plan/site, gridanneal-backfill/site]
    work_pool: *pool
    triggers:
      - expect: [prefect.worker.started]
        match_related:
          prefect.resource.role: work-pool
          prefect.resource.name: gridanneal
      - expect: [prefect.flow-run.Crashed]
        match_related:
          prefect.resource.role: flow
          prefect.resource.name: gridanneal-plan
    # For a worker that dies while another lives on.
    schedules:
      - cron: "30 9,11 * * *"
        timezone: Europe/Berlin
