"""Independent calculations, from the standard's rules and with big integers."""

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes


def crc_register(bits, width, polynomial, preset):
    register = preset
    for bit in bits:
        feedback = register >> (width - 1) ^ int(bit)
        register = (register << 1) % (1 << width) ^ polynomial * feedback
    return register


def crc5(bits):
    return f"{crc_register(bits, 5, 0x09, 0b01001):05b}"


def crc16(bits):
    return f"{crc_register(bits, 16, 0x1021, 0xFFFF) ^ 0xFFFF:016b}"


def sealed(*parts):
    bits = "".join(parts).replace(" ", "")
    return bits + crc16(bits)


def hex_bits(text):
    return "".join(f"{int(digit, 16):04b}" for digit in text)


def open_block(p, q, r_bits, ciphertext, rnd1, masked=True):
    """One block's RND2 and body."""
    n, size = p * q, len(ciphertext)
    square = int.from_bytes(ciphertext, "little") * 2**r_bits % n
    a, b = pow(square, (p + 1) // 4, p), pow(square, (q + 1) // 4, q)
    stride = size // 16
    for x, y in ((a, b), (a, -b), (-a, b), (-a, -b)):
        block = ((x * q * pow(q, -1, p) + y * p * pow(p, -1, q)) % n).to_bytes(size, "little")
        if block[stride - 2 :: stride] == rnd1:
            rnd2 = block[::stride]
            body = bytes(v for i, v in enumerate(block[:-1]) if i % stride not in (0, stride - 2))
            if masked:
                body = Cipher(algorithms.AES(rnd2), modes.CTR(bytes(16))).decryptor().update(body)
            return rnd2, body
    raise AssertionError("no root carries RND1")
