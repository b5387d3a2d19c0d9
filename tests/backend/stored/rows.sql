INSERT INTO gen2_schema (version)
    VALUES (1);
INSERT INTO enrolments (uii, at_us, key_id, item, holder)
    VALUES ('3074257BF7194E4000001A85', 1735689600000000, '55445AC8', '{"seat": "12A", "event": "Fútbol"}', '12345678Z');
INSERT INTO revocations (uii, at_us, revoked, reason)
    VALUES ('3074257BF7194E4000001A85', 1735689601000000, TRUE, 'lost');
INSERT INTO revocations (uii, at_us, revoked, reason)
    VALUES ('3074257BF7194E4000001A86', 1735689601000000, TRUE, 'lost');
INSERT INTO revocations (uii, at_us, revoked, reason)
    VALUES ('3074257BF7194E4000001A85', 1735689602000000, FALSE, '');
INSERT INTO verdicts (at_us, reader, request_id, request_sha256, suite, uii, key_id, verdict, reason, item, possible_clone, revocation_checked)
    VALUES (1735689603000000, 'north', 'first', 'A6E0C121984F0CF0E815E70F597D2900848AA1257657F37581524BF57B2FCD5E', 'ramon', '3074257BF7194E4000001A85', '55445AC8', 'authentic', NULL, '{"seat": "12A", "event": "Fútbol"}', FALSE, TRUE);
INSERT INTO sightings (uii, reader, at_us)
    VALUES ('3074257BF7194E4000001A85', 'north', 1735689603000000);
INSERT INTO counters (name, value)
    VALUES ('authentic', 1);
