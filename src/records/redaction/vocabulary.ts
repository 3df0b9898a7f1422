// What the words of a name say about its value.
import { wordSet } from "./words.ts";

/** Labels in other languages. A name may end in one, as `Datenbankpasswort` and `管理员密码` do. */
export const FOREIGN_PASSWORDS = [
  ...wordSet(`passwort kennwort passord wachtwoord contraseña contrasena senha mdp lösenord adgangskode salasana hasło haslo
    heslo jelszó şifre sifre parola пароль 密码 密碼 口令 パスワード 暗証番号 비밀번호 암호 पासवर्ड סיסמה รหัสผ่าน`),
  "mot de passe",
  "kata sandi",
  "mật khẩu",
  "كلمة المرور",
  "كلمة السر",
];
export const FOREIGN_KEYS = [
  ...wordSet("schlüssel clave chave chiave clé jeton ключ токен секрет 密钥 秘钥 金鑰 令牌 キー トークン "),
  " 토큰",
  "api 키",
];

/** Every name that `SensitiveNames` knows has one of these in it. */
export const NAME_HINTS = [
  ...wordSet(
    "pass pw psw psk secret key token credential creds auth cookie jwt bearer sessi &appid ?appid &sig ?sig ;sig signature salt pin _pat mnemonic login",
  ),
  ...FOREIGN_PASSWORDS,
  ...FOREIGN_KEYS,
];

export const PASSWORD =
  /pass(?:word|wd|phrase|code)$|^(?:db|store|key|require|user|root|admin|smtp|ssh|mail|ftp|bind|master|wifi)?(?:pass|pwd?)$|^(?:pswd?|psk|mnemonic|masterauth)$/;

/** Makes a key a credential: `api key`, but not `sort key`. */
export const SECRET_KEYS =
  wordSet(`api access account admin app application auth client consumer crypto cipher decryption
  deploy developer encryption encrypt aes hmac jwt license licence master private priv provider secret service
  shared sign signing subscription webhook`);

/** Makes a token a credential, and not a lexer's. */
export const SECRET_TOKENS = wordSet(`api access admin app auth authentication authorization bearer bot client deploy
  github gitlab id jwt oauth personal private refresh secret security service session slack vault webhook`);

export const HARMLESS_KEYS = wordSet(`cache foreign primary partition sort range hash row object s index unique lookup
  idempotency public pub publishable site host storage message translation group routing dedup map item parent field
  property attribute column record node file path project issue resource state gpg`);

export const HARMLESS_TOKENS =
  wordSet(`bos eos pad unk sep cls mask stop start end first last next prev previous max min
  num per page paging pagination continuation continue cursor resume sync delta change cancel cancellation idempotency
  input output prompt completion total progress from to sell buy base quote design color starting forward backward lock update key`);

/** Comes after the telling word, and changes nothing: `password_confirmation`, `API_KEY_PROD`. */
export const NEUTRAL_ENDINGS =
  wordSet(`value val string str plain plaintext raw base b hex bytes data confirm confirmation
  prod production dev staging test live old new equals`);

/** Comes last in the name of something about a secret: `api_key_id`, `PASSWORD_MIN_LENGTH`. */
export const DESCRIPTORS =
  wordSet(`id ids name names type types kind url uri endpoint path file filename dir arn ref length
  len size count limit field fields label header param parameter prefix suffix pattern regex regexp re format version
  algorithm alg method methods mode policy error message msg hint prompt placeholder description title expiry expires
  expiration at ttl timeout index env var variable provider source scope scopes class domain host chars characters
  alphabet charset user username email template fingerprint oid uid arg shape namespace enabled required
  js ts py go java rb php json md`);

/** Comes first in the name of a flag, a message or an action: `showPassword`, `invalid_api_key`. */
export const NOT_OWNERS =
  wordSet(`is has use show hide enable allow include forgot reset change invalid missing wrong enter
  incorrect no err error msg label existing tls pull on first second render`);
