# The daily plan and the backfill on a process work pool; docs/operations.md has the steps.
# Change the paths, the deployments' name, and the schedule. Its timezone should be the site's.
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
