# The daemons through models of real radios, rooms and interferers.

ACCEPTANCE += rf
