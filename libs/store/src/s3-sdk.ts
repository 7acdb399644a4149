// The part of the SDK that is used. It is loaded on demand, and the bundle holds no more than this.
export {
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
} from "@aws-sdk/client-s3";
export { fromIni } from "@aws-sdk/credential-provider-ini";
export { getProfileName, parseKnownFiles } from "@smithy/core/config";
