from portal.compliance import customers, retention, verification
from portal.jobs.handlers import handler

handler(customers.KIND)(customers.work)
handler(retention.KIND)(retention.work)
handler(verification.KIND)(verification.work)
