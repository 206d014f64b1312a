from portal.compliance import verification
from portal.jobs.handlers import handler

handler(verification.KIND)(verification.work)
